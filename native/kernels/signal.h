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

struct RowReader;

class Reader {
 public:
  virtual ~Reader() = default;
  // Samples [start, start + count), which must exist.
  virtual void read(size_t start, size_t count, double* out) const = 0;
  // The reader of stored rows that has those same samples, if there is one. `start` then becomes their place
  // in it.
  virtual const RowReader* rowsOf(size_t& /* start */, size_t /* count */) const { return nullptr; }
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

void copySignal(const Reader& reader, Stretch stretch, Sink& sink);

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
  const RowReader* rowsOf(size_t& start, size_t count) const override;

 private:
  // The samples at `distance`, `distance` + 1, ... beyond one end.
  void extend(bool isLeft, size_t distance, size_t count, double* out) const;

  const Reader& inner_;
  size_t length_, before_;
  Pad pad_;
  size_t reach_;
};

// A reader that holds only a stretch of its signal.
class Window final : public Reader {
 public:
  Window(const Reader& inner, Stretch held) : inner_(inner), held_(held) {}
  void read(size_t start, size_t count, double* out) const override;
  const RowReader* rowsOf(size_t& start, size_t count) const override;

 private:
  size_t placeOf(size_t start, size_t count) const;

  const Reader& inner_;
  Stretch held_;
};

// Some samples in memory. Those that are written fill it from the start.
class Held final : public Reader, public Sink {
 public:
  Held(double* samples, size_t length) : samples_(samples), length_(length) {}
  void read(size_t start, size_t count, double* out) const override;
  void write(const double* samples, size_t count) override;

 private:
  double* samples_;
  size_t length_, written_ = 0;
};

// Passes on a stretch of what it is given.
class Excerpt final : public Sink {
 public:
  Excerpt(Sink& inner, Stretch kept) : inner_(inner), toSkip_(kept.start), toPass_(kept.length) {}
  void write(const double* samples, size_t count) override;

 private:
  Sink& inner_;
  size_t toSkip_, toPass_;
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
