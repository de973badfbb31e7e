// lib/quality/assess/survey.ts describes the arguments.

#include "jobs/survey_jobs.h"

#include <algorithm>
#include <cmath>

#include "kernels/simd.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kWindowFigures = 3, kRowFigures = 5, kSamplesInTask = 1 << 16;

// Counts the samples in runs at the greatest value so far.
struct Ceiling {
  double &value, &held;
  size_t leastRun, run = 0;

  void add(double x) {
    if (x > value) value = x, held = 0, run = 0;
    run = x == value ? run + 1 : 0;
    if (run >= leastRun) held += run == leastRun ? leastRun : 1;
  }
};

// Measured from the first sample, so that an offset costs no precision.
struct Sums {
  double count = 0, origin = 0, sum = 0, squares = 0, low = INFINITY, high = -INFINITY;

  void add(double x) {
    if (count++ == 0) origin = x;
    sum += x - origin, squares += (x - origin) * (x - origin);
    low = std::min(low, x), high = std::max(high, x);
  }
};

// The squares are not finite if a sample is not.
template <typename T>
Sums sumsOf(const T* samples, size_t count) {
  constexpr size_t L = kLanes<double>, kAtOnce = 2;
  const double origin = samples[0];
  Vec<double> sums[kAtOnce] = {}, squares[kAtOnce] = {}, high[kAtOnce], low[kAtOnce];
  for (size_t j = 0; j < kAtOnce; j++) high[j] = low[j] = splat(origin);
  size_t i = 0;
  for (; i + kAtOnce * L <= count; i += kAtOnce * L) {
    for (size_t j = 0; j < kAtOnce; j++) {
      const Vec<double> x = loadWide(samples + i + j * L), step = x - origin;
      sums[j] += step, squares[j] += step * step;
      high[j] = larger(high[j], x), low[j] = low[j] < x ? low[j] : x;
    }
  }
  Sums all{static_cast<double>(i),
           origin,
           sumLanes(sums[0] + sums[1]),
           sumLanes(squares[0] + squares[1]),
           -largestLane(larger(-low[0], -low[1])),
           largestLane(larger(high[0], high[1]))};
  for (; i < count; i++) all.add(samples[i]);
  return all;
}

template <typename T>
void surveyRow(const T* row, size_t times, size_t window, size_t windows, size_t leastRun, double* own,
               double* out) {
  Ceiling top{own[0], own[1], leastRun}, bottom{own[2], own[3], leastRun};
  double& firstNonFinite = own[4] = -1;
  for (size_t w = 0; w < windows; w++, out += kWindowFigures) {
    const size_t start = w * window, end = w + 1 < windows ? start + window : times;
    Sums sums = sumsOf(row + start, end - start);
    if (std::isfinite(sums.squares) && sums.high < top.value && -sums.low < bottom.value) {
      top.run = bottom.run = 0;
    } else {
      sums = {};
      for (size_t t = start; t < end; t++) {
        if (std::isfinite(row[t])) {
          sums.add(row[t]), top.add(row[t]), bottom.add(-row[t]);
        } else if (firstNonFinite < 0) {
          firstNonFinite = static_cast<double>(t);
        }
      }
    }
    const double mean = sums.sum / sums.count;
    out[0] = sums.count;
    out[1] = std::sqrt(std::max(sums.squares / sums.count - mean * mean, 0.0));
    out[2] = sums.high - sums.low;
  }
}

}  // namespace

void surveyWindows(const Args& args, Job& job) {
  const size_t rows = args.size("rows"), times = args.size("times"), window = args.size("window"),
               leastRun = args.size("leastRun");
  require(times > 0 && window > 0, "the stretch or the window is empty");
  const size_t windows = std::max<size_t>(times / window, 1);
  const Array& data = args.samples("data", product(rows, times));
  const auto rails = args.array<double>("rails", product(rows, kRowFigures));
  const auto out = args.array<double>("out", product(product(rows, windows), kWindowFigures));
  job.parallelRanges(rows, divideUp(kSamplesInTask, times), [&](size_t first, size_t count) {
    data.withSamples([&](const auto* samples) {
      for (size_t row = first; row < first + count; row++)
        surveyRow(samples + row * times, times, window, windows, leastRun, &rails[row * kRowFigures],
                  &out[row * windows * kWindowFigures]);
    });
  });
}

}  // namespace exg::EXG_ISA
