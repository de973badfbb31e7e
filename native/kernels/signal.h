#pragma once

// How kernels get and give one channel: a chunk at a time, in float64, while the chunk is in the first cache.
// Calibration, referencing, padding and the output's layout then cost no pass over memory.

#include <cstddef>
#include <cstdint>

namespace exg::EXG_ISA {

// The most samples in one `read` or `write`.
constexpr size_t kChunk = 1024;

struct Stretch {
  size_t start, length;
};

class Reader {
 public:
  virtual ~Reader() = default;
  // Samples [start, start + count), which must exist.
  virtual void read(size_t start, size_t count, double* out) const = 0;
};

class Sink {
 public:
  virtual ~Sink() = default;
  // The next `count` samples.
  virtual void write(const double* samples, size_t count) = 0;
};

// The mean of a few samples spread over [start, start + length): a level to take off before narrowing to
// float32.
double roughMean(const Reader& reader, size_t start, size_t length);

void copySignal(const Reader& reader, size_t length, Sink& sink);

enum class Pad {
  kOdd,   // Mirrored through the end sample, once; zeros beyond. MNE's "reflect_limited".
  kEven,  // Mirrored about the end sample, again and again. SciPy's "reflect".
  kEdge,  // The end sample, repeated.
  kZeros,
};

// `before` samples and then a reader of `length`, extended by `pad` for `reach` samples each way, then zeros
// for ever.
class Padded final : public Reader {
 public:
  Padded(const Reader& inner, size_t length, size_t before, Pad pad, size_t reach);
  void read(size_t start, size_t count, double* out) const override;

 private:
  // The samples at `distance`, `distance` + 1, ... beyond one end.
  void extend(bool isLeft, size_t distance, size_t count, double* out) const;

  const Reader& inner_;
  size_t length_, before_;
  Pad pad_;
  size_t reach_;
};

// One linear operation on a channel of a fixed length.
class Stage {
 public:
  virtual ~Stage() = default;

  virtual size_t outputLength() const = 0;
  virtual double gainAtZeroHz() const = 0;

  // Works in float32 if it can, unless `precise`. Returns the largest magnitude that it held in float32,
  // which bounds its rounding error, or 0 if it held none.
  virtual double apply(const Reader& reader, Sink& sink, bool precise) const = 0;
};

}  // namespace exg::EXG_ISA
