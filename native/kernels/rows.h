#pragma once

// Readers and sinks over arrays in memory.

#include <vector>

#include "kernels/signal.h"
#include "runtime/args.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {

constexpr size_t kRowStep = 16;

// As Array::withSamples, for rows that may also be a file's 16-bit integers.
template <typename Fn>
auto withStored(const Array& rows, Fn&& fn) {
  return rows.element == Element::kInt16 ? fn(static_cast<int16_t*>(rows.data)) : rows.withSamples(fn);
}

// gain × row + otherGain × other + offset - reference. Each pointer may be null.
struct RowReader final : Reader {
  Element element = Element::kFloat64;
  const void* row = nullptr;
  const void* other = nullptr;
  const double* reference = nullptr;
  double gain = 1, otherGain = 0, offset = 0;

  void read(size_t start, size_t count, double* out) const override;
  const RowReader* rowsOf(size_t&, size_t) const override { return row ? this : nullptr; }
  // As readCentred, for a multiple of kRowStep samples of a reader that has a `row`.
  template <typename T>
  double readCentred(size_t start, size_t count, double centre, T* vectors, size_t stride) const;
};

// The mean of some rows that have no reference, over a stretch.
void averageRows(const std::vector<RowReader>& rows, Stretch stretch, double* out);

// The count, mean and summed squared deviation of some samples.
struct Moments {
  double count = 0, mean = 0, squares = 0;

  // Chan, Golub and LeVeque's pairwise update.
  void merge(const Moments& other);
  double deviation() const;
  bool isFinite() const;
};

// Where one channel goes: its first `limit` samples, in windows of `window` that lie `stride` apart.
struct Destination {
  Element element = Element::kFloat64;
  void* data = nullptr;
  size_t limit = 0, window = 1, stride = 0;
  // In place of `data`: arrays of `perArray` windows. Its own are those from `first` on, `offset` samples in.
  const Array* arrays = nullptr;
  size_t perArray = 0, first = 0, offset = 0;

  size_t width() const { return element == Element::kFloat32 ? sizeof(float) : sizeof(double); }
  char* windowAt(size_t index) const {
    if (!arrays) return static_cast<char*>(data) + index * stride * width();
    index += first;
    return static_cast<char*>(arrays[index / perArray].data) + (index % perArray * stride + offset) * width();
  }
};

// Stores what it is given, and measures all of it, also past the destination's limit.
class RowSink final : public Sink {
 public:
  // `centre` is near the samples' mean. If `storesCentred`, it is taken off what is stored.
  RowSink(const Destination& destination, double centre, bool storesCentred, const Job& job)
      : destination_(destination), centre_(centre), storesCentred_(storesCentred), job_(job) {}

  void write(const double* samples, size_t count) override;
  Moments moments() const;

 private:
  template <typename T>
  void put(const double* samples, size_t count, T* out);

  Destination destination_;
  double centre_;
  bool storesCentred_;
  const Job& job_;
  size_t written_ = 0;
  double sum_ = 0, squares_ = 0;
};

}  // namespace exg::EXG_ISA
