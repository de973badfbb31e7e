#pragma once

#include <memory>

#include "runtime/args.h"

namespace exg {

// Samples as [times, channels] or, if planar, [channels, times].
struct Block {
  Array data;
  size_t times = 0, channels = 0;
  bool planar = false;
};

// One call's samples. A mask is null, or has a byte for each sample of its block.
struct Exchange {
  Block in, out;
  Array inMask, outMask;
};

// The state of one stream, used on one thread.
class Processor {
 public:
  explicit Processor(size_t channels) : channels_(channels), outChannels_(channels) {}
  virtual ~Processor() = default;

  // Checks every length and runs the chunk. Returns the index of the first non-finite sample, having changed
  // nothing, or -1.
  int64_t process(Exchange exchange);
  // Gives what was held back. The processor is of no use afterwards.
  void flush(Exchange exchange);

  // The output's length in time for `times` more inputs, and for a flush.
  virtual size_t outputTimes(size_t times) const { return times; }
  virtual size_t heldTimes() const { return 0; }
  virtual void update(const Args&) {}
  virtual size_t bytes() const = 0;

 protected:
  virtual int64_t firstNonFinite(const Array& samples) const = 0;
  virtual void run(const Exchange& exchange) = 0;
  virtual void drain(const Block&) {}

  size_t channels_, outChannels_;

 private:
  void shapeOutput(Exchange& exchange, size_t times) const;

  bool isFlushed_ = false;
};

using ProcessorFactory = std::unique_ptr<Processor> (*)(const Args&);

}  // namespace exg
