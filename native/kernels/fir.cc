#include "kernels/fir.h"

#include <algorithm>
#include <cmath>

#include "kernels/centred.h"
#include "kernels/convolver.h"
#include "kernels/lazy_plan.h"
#include "runtime/plan_cache.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

class FirStage final : public Stage {
 public:
  FirStage(const FirSpec& spec, size_t length, Stretch outputs)
      : spec_(spec), length_(length), outputs_(outputs) {}

  size_t outputLength() const override { return outputs_.length; }
  double gainAtZeroHz() const override { return spec_.gain; }

  double apply(const Reader& reader, Sink& sink, bool precise) const override {
    if (!precise) return filter(reader, sink, single_);
    filter(reader, sink, double_);
    return 0;
  }

 private:
  template <typename T>
  double filter(const Reader& reader, Sink& sink, const LazyPlan<Convolver<T>>& plan) const {
    const std::vector<double>& taps = spec_.taps;
    const Convolver<T>& convolver = plan.get([&] {
      const size_t size = Convolver<T>::bestLength(taps.size(), outputs_.length);
      return cachedPlan<Convolver<T>>(keyOf(&size, 1) + keyOf(taps.data(), taps.size()), taps, size);
    });
    const size_t size = convolver.length(), overlap = taps.size() - 1, step = size - overlap;
    const Padded padded(reader, length_, overlap - spec_.delay, spec_.pad,
                        std::min(spec_.reach, length_ - 1));
    const Scratch<ComplexVec<T>> blocks(size / kLanes<T>);
    // Blocks are the real or the imaginary halves of complex vectors: every other vector.
    constexpr size_t L = kLanes<T>;
    T* const halves = reinterpret_cast<T*>(blocks.data());
    double peak = 0;
    const size_t end = outputs_.start + outputs_.length;
    for (size_t start = outputs_.start; start < end; start += 2 * step) {
      // Centre each block before narrowing: offset and drift would use up float32's precision.
      double centres[2];
      for (size_t half = 0; half < 2; half++) {
        const size_t at = std::min(start + half * step, end - 1);
        centres[half] = roughMean(reader, at, std::min(step, end - at));
        const size_t needed = start + half * step < end ? std::min(step, end - at) + overlap : 0;
        peak = std::max(peak, readCentred(padded, at, needed, centres[half], halves + half * L, 2 * L));
        for (size_t i = divideUp(needed, L); i < size / L; i++) store(halves + (2 * i + half) * L, Vec<T>{});
      }
      convolver.convolve(blocks.data());
      for (size_t half = 0; half < 2 && start + half * step < end; half++) {
        const size_t count = std::min(step, end - start - half * step);
        writeCentred(halves + half * L, 2 * L, overlap, overlap + count, centres[half] * spec_.gain, sink);
      }
    }
    return peak;
  }

  const FirSpec& spec_;
  size_t length_;
  Stretch outputs_;
  LazyPlan<Convolver<float>> single_;
  LazyPlan<Convolver<double>> double_;
};

}  // namespace

bool isZeroPhase(const FirSpec& filter) {
  const auto& [taps, delay, pad, reach, gain] = filter;
  if (pad != Pad::kOdd || 2 * delay + 1 != taps.size() || reach < delay) return false;
  for (size_t k = 0; k < delay; k++) {
    if (!(std::fabs(taps[k] - taps[2 * delay - k]) <= 1e-14 * std::fabs(taps[delay]))) return false;
  }
  return true;
}

std::unique_ptr<Stage> makeFirStage(const FirSpec& spec, size_t length, Stretch outputs) {
  return std::make_unique<FirStage>(spec, length, outputs);
}

}  // namespace exg::EXG_ISA
