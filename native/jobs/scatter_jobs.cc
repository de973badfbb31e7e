// lib/native/scatter.ts describes the arguments.

#include <algorithm>
#include <cmath>

#include "jobs/row_input.h"
#include "kernels/gram.h"
#include "kernels/linalg.h"
#include "kernels/simd.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// Rows of a batch lie a line more apart, so that they don't share the sets of the cache.
constexpr size_t kBatch = 256, kStride = kBatch + 8;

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

  // Where in a row a sample lies.
  size_t placeOf(size_t sample) const {
    const size_t k = stretchOf(sample);
    return starts_[k] + (sample - bounds_[k]);
  }

  // Calls fn(where in a row, length, how many came before) for each run of the samples [first, first +
  // count).
  template <typename Fn>
  void forEachRun(size_t first, size_t count, Fn&& fn) const {
    for (size_t k = stretchOf(first), done = 0; done < count; k++) {
      const size_t length = std::min(count, bounds_[k + 1] - first) - done;
      fn(starts_[k] + (first + done - bounds_[k]), length, done);
      done += length;
    }
  }

 private:
  size_t stretchOf(size_t sample) const {
    return std::upper_bound(bounds_.begin(), bounds_.end(), sample) - bounds_.begin() - 1;
  }

  std::vector<size_t> starts_, bounds_{0};
};

// Summed about the first sample, so that an offset costs no digits and a flat row's mean is exact.
template <typename T>
double meanOf(const T* row, const Joined& joined) {
  constexpr size_t L = kLanes<double>, kSums = 4;
  const double level = row[joined.placeOf(0)];
  Vec<double> sums[kSums] = {};
  double sum = 0;
  joined.forEachRun(0, joined.size(), [&](size_t at, size_t length, size_t) {
    const T *in = row + at, *const end = in + length;
    for (; in + kSums * L <= end; in += kSums * L) {
      for (size_t j = 0; j < kSums; j++) sums[j] += loadWide(in + j * L) - level;
    }
    for (; in < end; in++) sum += *in - level;
  });
  for (const Vec<double>& part : sums) sum += sumLanes(part);
  if (!std::isfinite(sum)) failNonFinite();
  return level + sum / static_cast<double>(joined.size());
}

template <typename T>
void centreRun(const T* __restrict in, size_t count, double level, double* __restrict out,
               double* __restrict squares) {
  for (size_t i = 0; i < count; i++) {
    const double x = in[i] - level;
    out[i] = x, squares[i] += x * x;
  }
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
    const Scratch<double> chunk(channels * kStride);
    for (size_t first = start; first < start + length; first += kBatch) {
      job.checkIn();
      const size_t count = std::min(kBatch, start + length - first);
      const size_t whole = roundUp(count, kLanes<double>);
      double squares[kBatch] = {};
      data.withSamples([&](const auto* in) {
        for (size_t c = 0; c < channels; c++) {
          double* const x = &chunk[c * kStride];
          const double level = centre ? means[c] : 0;
          joined.forEachRun(first, count, [&](size_t at, size_t run, size_t done) {
            centreRun(in + rows[c] * times + at, run, level, x + done, squares + done);
          });
          std::fill(x + count, x + whole, 0.0);
        }
        // The next batch comes in from memory, half a row at a time, while this one is multiplied.
        const auto* const next = in + joined.placeOf(std::min(first + kBatch, joined.size() - 1));
        addRowProducts(chunk.data(), channels, whole, kStride, sum, [&, half = size_t{0}]() mutable {
          if (half == 2 * channels) return;
          for (size_t i = 0; i < kBatch / 2; i += 64 / sizeof *in)
            __builtin_prefetch(next + rows[half / 2] * times + half % 2 * kBatch / 2 + i, 0, 2);
          half++;
        });
      });
      fourths[start / span] += dot(squares, squares, count);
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
