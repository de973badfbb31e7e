// lib/native/scatter.ts describes the arguments.

#include <algorithm>
#include <cmath>

#include "jobs/row_input.h"
#include "kernels/linalg.h"
#include "kernels/simd.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kBatch = 256;

// Stretches of a row, numbered as if they were joined end to end.
class Joined {
 public:
  // `stretches` holds starts and lengths, which must lie within `room`.
  Joined(const std::vector<size_t>& stretches, size_t room) {
    for (size_t i = 0; i < stretches.size(); i += 2) {
      require(stretches[i] <= room && stretches[i + 1] <= room - stretches[i], "a stretch is out of range");
      starts_.push_back(stretches[i]);
      bounds_.push_back(bounds_.back() + stretches[i + 1]);
      require(bounds_.back() >= stretches[i + 1], "a length overflows");
    }
  }

  size_t size() const { return bounds_.back(); }

  // Samples [first, first + count) of a row, less `level`.
  template <typename T>
  void read(const T* row, size_t first, size_t count, double level, double* out) const {
    size_t k = std::upper_bound(bounds_.begin(), bounds_.end(), first) - bounds_.begin() - 1;
    for (const size_t end = first + count; first < end; k++) {
      const size_t length = std::min(end, bounds_[k + 1]) - first;
      const T* in = row + starts_[k] + (first - bounds_[k]);
      for (size_t i = 0; i < length; i++) out[i] = in[i] - level;
      out += length;
      first += length;
    }
  }

 private:
  std::vector<size_t> starts_, bounds_{0};
};

// Summed about the first sample, so that an offset costs no digits and a flat row's mean is exact.
template <typename T>
double meanOf(const T* row, const Joined& joined) {
  double level, chunk[kBatch], sums[kBatch] = {}, sum = 0;
  joined.read(row, 0, 1, 0, &level);
  for (size_t first = 0; first < joined.size(); first += kBatch) {
    const size_t count = std::min(kBatch, joined.size() - first);
    joined.read(row, first, count, level, chunk);
    for (size_t i = 0; i < count; i++) sums[i] += chunk[i];
  }
  for (const double part : sums) sum += part;
  if (!std::isfinite(sum)) failNonFinite();
  return level + sum / static_cast<double>(joined.size());
}

}  // namespace

void scatterRows(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t times = args.size("times");
  require(times > 0 && data.size % times == 0, "the samples are not whole rows");
  const std::vector<size_t> rows = args.indices("rows", data.size / times);
  require(!rows.empty(), "there are no rows");
  const Joined joined(args.sizes("stretches", 2),
                      data.size - *std::max_element(rows.begin(), rows.end()) * times);
  require(joined.size() > 0, "there are no samples");
  const size_t channels = rows.size(), cells = product(channels, channels);
  const auto means = args.array<double>("means", channels), scatter = args.array<double>("scatter", cells);
  const auto fourth = args.array<double>("fourth", 1);
  const bool centre = args.flag("centre");

  job.progressUpTo(0.2);
  job.parallel(channels, [&](size_t c) {
    means[c] = data.withSamples([&](const auto* in) { return meanOf(in + rows[c] * times, joined); });
  });

  // Each part has a sum of its own, 64 MiB in all if that leaves four, and they are added in order.
  const size_t most = std::clamp<size_t>((size_t{8} << 20) / cells, 4, 64);
  const size_t span = kBatch * std::max<size_t>(divideUp(joined.size(), most * kBatch), 8);
  const size_t parts = divideUp(joined.size(), span);
  const Scratch<double> sums(product(parts, cells));
  std::vector<double> fourths(parts);
  job.progressUpTo(1);
  job.parallelRanges(joined.size(), span, [&](size_t start, size_t length) {
    double* sum = &sums[start / span * cells];
    std::fill_n(sum, cells, 0.0);
    const Scratch<double> chunk(channels * kBatch);
    for (size_t first = start; first < start + length; first += kBatch) {
      job.checkIn();
      const size_t count = std::min(kBatch, start + length - first);
      double squares[kBatch] = {};
      for (size_t c = 0; c < channels; c++) {
        double* x = &chunk[c * count];
        data.withSamples([&](const auto* in) {
          joined.read(in + rows[c] * times, first, count, centre ? means[c] : 0, x);
        });
        for (size_t i = 0; i < count; i++) squares[i] += x[i] * x[i];
      }
      fourths[start / span] += dot(squares, squares, count);
      addGram(MatrixView{chunk.data(), channels, count}.transposed(), sum);
    }
  });
  std::fill(scatter.begin(), scatter.end(), 0.0);
  fourth[0] = 0;
  for (size_t part = 0; part < parts; part++) {
    for (size_t i = 0; i < cells; i++) scatter[i] += sums[part * cells + i];
    fourth[0] += fourths[part];
  }
  if (!std::isfinite(fourth[0])) failNonFinite();
  mirrorLower(scatter.data, channels);
}

}  // namespace exg::EXG_ISA
