// lib/quality/assess/meters.ts describes the arguments.

#include "jobs/survey_jobs.h"

#include <algorithm>
#include <cmath>

#include "kernels/simd.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kSamplesInTask = 1 << 16;

enum Total : size_t { kTop, kAtTop, kBottom, kAtBottom, kFinite, kFlat, kFirstNonFinite, kTotals };

// Counts the samples in runs at the greatest value so far.
struct Ceiling {
  double &value, &held;
  size_t leastRun, run = 0;

  // Takes the finite ones of the samples times `sign`, of which `greatest` is the greatest.
  template <typename T>
  void add(const T* samples, size_t count, double sign, double greatest) {
    if (!std::isfinite(greatest)) return;
    if (greatest > value) value = greatest, held = 0, run = 0;
    if (greatest < value) {
      run = 0;
      return;
    }
    const auto rail = static_cast<T>(sign * value);
    for (size_t t = 0; t < count; t++) {
      if (samples[t] == rail) {
        if (++run >= leastRun) held += run == leastRun ? leastRun : 1;
      } else if (run > 0 && std::isfinite(samples[t])) {
        run = 0;
      }
    }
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
  constexpr size_t L = kLanes<double>, kAtOnce = 4;
  const double origin = samples[0];
  Vec<double> sums[kAtOnce] = {}, squares[kAtOnce] = {};
  Vec<T> high = splat(samples[0]), low = high;
  size_t i = 0;
  for (; i + kAtOnce * L <= count; i += kAtOnce * L) {
    for (size_t j = 0; j < kAtOnce; j++) {
      const Vec<double> step = loadWide(samples + i + j * L) - origin;
      sums[j] += step, squares[j] += step * step;
    }
    for (size_t j = 0; j < kAtOnce * L; j += 2 * kLanes<T>) {
      const Vec<T> a = load(samples + i + j), b = load(samples + i + j + kLanes<T>), less = a < b ? a : b;
      high = larger(high, larger(a, b)), low = low < less ? low : less;
    }
  }
  Sums all{static_cast<double>(i),
           origin,
           sumLanes((sums[0] + sums[1]) + (sums[2] + sums[3])),
           sumLanes((squares[0] + squares[1]) + (squares[2] + squares[3])),
           -largestLane(-low),
           largestLane(high)};
  for (; i < count; i++) all.add(samples[i]);
  return all;
}

// Exact, in products of 16 bits that the compiler pairs up: a square is 256 x (x >> 8) + x (x & 255).
Sums sumsOf(const int16_t* samples, size_t count) {
  constexpr size_t kFitInt32 = 256;
  int64_t sum = 0, squares = 0;
  int16_t low = samples[0], high = low;
  for (size_t from = 0; from < count; from += kFitInt32) {
    int32_t plain = 0, upper = 0, lower = 0;
    for (size_t i = from; i < std::min(from + kFitInt32, count); i++) {
      const int16_t x = samples[i];
      plain += x, upper += x * static_cast<int16_t>(x >> 8), lower += x * static_cast<int16_t>(x & 255);
      low = std::min(low, x), high = std::max(high, x);
    }
    sum += plain, squares += int64_t{upper} * 256 + lower;
  }
  const int64_t origin = samples[0], n = static_cast<int64_t>(count);
  Sums all;
  all.count = n, all.origin = origin, all.low = low, all.high = high;
  all.sum = sum - n * origin, all.squares = squares - origin * (2 * sum - n * origin);
  return all;
}

struct Stretch {
  size_t start, length, index, firstWindow;
};

struct Rules {
  size_t window, leastRun;

  size_t windowsIn(size_t length) const { return std::max<size_t>(length / window, 1); }
};

// One row's part of the arguments.
struct Meter {
  double gain, flatRange, *totals, *deviations, *loudest;

  template <typename T>
  void add(const T* samples, const Stretch& stretch, const Rules& rules) const {
    Ceiling top{totals[kTop], totals[kAtTop], rules.leastRun},
        bottom{totals[kBottom], totals[kAtBottom], rules.leastRun};
    const size_t windows = rules.windowsIn(stretch.length);
    double greatest = 0;
    for (size_t w = 0; w < windows; w++) {
      const size_t at = w * rules.window, count = w + 1 < windows ? rules.window : stretch.length - at;
      Sums sums = sumsOf(samples + at, count);
      if (!std::isfinite(sums.squares)) sums = sumsOfFinite(samples + at, count, stretch.start + at);
      top.add(samples + at, count, 1, sums.high);
      bottom.add(samples + at, count, -1, -sums.low);
      totals[kFinite] += sums.count;
      double& deviation = deviations[stretch.firstWindow + w] = -1;
      if (sums.count < 2) continue;
      const double mean = sums.sum / sums.count, range = gain * (sums.high - sums.low);
      deviation = gain * std::sqrt(std::max(sums.squares / sums.count - mean * mean, 0.0));
      if (range == 0 || range < flatRange) totals[kFlat] += sums.count;
      if (deviation > greatest || std::isnan(deviation)) greatest = deviation;
    }
    loudest[stretch.index] = greatest;
  }

  // `first` is where the samples lie in the recording.
  template <typename T>
  Sums sumsOfFinite(const T* samples, size_t count, size_t first) const {
    Sums sums;
    for (size_t t = 0; t < count; t++) {
      if (std::isfinite(samples[t])) {
        sums.add(samples[t]);
      } else {
        totals[kFirstNonFinite] = std::min(totals[kFirstNonFinite], static_cast<double>(first + t));
      }
    }
    return sums;
  }
};

}  // namespace

void surveyWindows(const Args& args, Job& job) {
  const auto gains = args.array<const double>("gains");
  const size_t rows = gains.size, allWindows = args.size("allWindows"),
               allStretches = args.size("allStretches");
  const Rules rules{args.size("window"), args.size("leastRun")};
  require(rules.window > 0, "the window is empty");
  const auto flatRanges = args.array<const double>("flatRanges", rows);
  const auto totals = args.array<double>("totals", product(rows, kTotals)),
             deviations = args.array<double>("deviations", product(rows, allWindows)),
             loudest = args.array<double>("loudest", product(rows, allStretches));
  const Array& data = args.anyArray("data");
  const std::vector<size_t> table = args.sizes("stretches", 4);
  std::vector<Stretch> stretches;
  size_t times = 0;
  for (size_t i = 0; i < table.size(); i += 4) {
    const Stretch stretch{table[i], table[i + 1], table[i + 2], table[i + 3]};
    require(stretch.length > 0 && stretch.index < allStretches &&
                stretch.firstWindow + rules.windowsIn(stretch.length) <= allWindows,
            "a stretch is out of range");
    require(data.element != Element::kInt16 || stretch.length <= INT32_MAX, "the squares could overflow");
    times += stretch.length;
    require(product(rows, times) <= data.size, "the stretches overrun the samples");
    stretches.push_back(stretch);
  }
  if (times == 0) return;
  job.parallelRanges(rows, divideUp(kSamplesInTask, times), [&](size_t first, size_t count) {
    const auto survey = [&](const auto* samples) {
      for (const Stretch& stretch : stretches) {
        for (size_t row = first; row < first + count; row++) {
          const Meter meter{std::abs(gains[row]), flatRanges[row], &totals[row * kTotals],
                            &deviations[row * allWindows], &loudest[row * allStretches]};
          meter.add(samples + row * stretch.length, stretch, rules);
        }
        samples += rows * stretch.length;
      }
    };
    if (data.element == Element::kInt16) return survey(static_cast<const int16_t*>(data.data));
    data.withSamples(survey);
  });
}

}  // namespace exg::EXG_ISA
