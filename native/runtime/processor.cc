#include "runtime/processor.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace exg {
namespace {

// A filter's state decays into denormals while a channel is flat, and some x86 cores take 100 times longer on
// those.
class DenormalsAreZero {
#ifdef __x86_64__
 public:
  DenormalsAreZero() { _mm_setcsr(saved_ | 0x8040); }
  ~DenormalsAreZero() { _mm_setcsr(saved_); }

 private:
  unsigned saved_ = _mm_getcsr();
#endif
};

void checkMask(const Array& mask, const Block& block) {
  require(!mask.data || (mask.element == Element::kUint8 && mask.size == block.data.size),
          "a mask does not fit its samples");
}

}  // namespace

void Processor::shapeOutput(Exchange& exchange, size_t times) const {
  require(!isFlushed_, "the stream has ended");
  Block& out = exchange.out;
  out.times = times;
  out.channels = outChannels_;
  require(out.data.element == Element::kFloat32 || out.data.element == Element::kFloat64,
          "the output must be float32 or float64");
  require(out.data.size == product(times, outChannels_), "the output does not fit the chunk");
  checkMask(exchange.outMask, out);
}

int64_t Processor::process(Exchange exchange) {
  Block& in = exchange.in;
  require(in.data.element != Element::kUint8 && in.data.element != Element::kInt32,
          "samples must be float32, float64 or int16");
  require(in.data.size % channels_ == 0, "the samples are not whole frames");
  in.channels = channels_;
  in.times = in.data.size / channels_;
  checkMask(exchange.inMask, in);
  shapeOutput(exchange, outputTimes(in.times));
  if (in.times == 0) return -1;
  if (const int64_t bad = firstNonFinite(in.data); bad >= 0) return bad;
  [[maybe_unused]] const DenormalsAreZero scope;
  run(exchange);
  return -1;
}

void Processor::flush(Exchange exchange) {
  shapeOutput(exchange, heldTimes());
  isFlushed_ = true;
  [[maybe_unused]] const DenormalsAreZero scope;
  if (exchange.out.times > 0) drain(exchange.out);
}

}  // namespace exg
