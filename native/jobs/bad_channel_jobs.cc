// The measurements behind PREP's criteria for bad channels (lib/quality/bad-channels).

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/fir.h"
#include "kernels/order_statistics.h"
#include "kernels/simd.h"
#include "kernels/strips.h"
#include "runtime/job.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

template <typename T>
class ArrayReader final : public Reader {
 public:
  explicit ArrayReader(const T* row) : row_(row) {}
  void read(size_t start, size_t count, double* out) const override { std::copy_n(row_ + start, count, out); }

 private:
  const T* row_;
};

class ArraySink final : public Sink {
 public:
  explicit ArraySink(double* row) : next_(row) {}
  void write(const double* samples, size_t count) override { next_ = std::copy_n(samples, count, next_); }

 private:
  double* next_;
};

FirSpec zeroPhaseSpec(const Args& args, const char* name) {
  const auto taps = args.array<double>(name);
  require(taps.size % 2 == 1, "a zero-phase filter has an odd number of taps");
  return {{taps.begin(), taps.end()},
          taps.size / 2,
          Pad::kOdd,
          taps.size / 2,
          std::accumulate(taps.begin(), taps.end(), 0.0)};
}

// Whether the median deviation is at most `floor`. `work` has room for `length` values.
bool isSilent(const float* window, size_t length, float floor, float* work) {
  // Half of the samples would lie close together, and so two of some three in a row.
  uint32_t close = 0;
  for (size_t i = 2; i < length; i++)
    close += int{std::abs(window[i] - window[i - 1]) <= 2 * floor} |
             int{std::abs(window[i] - window[i - 2]) <= 2 * floor};
  if (close == 0 && length > 8) return false;
  return medianDeviation(window, length, quantile(window, length, 0.5), work) <= floor;
}

// Writes the window with a mean of 0 and a norm of 1.
void writeUnit(const float* window, size_t length, double* work, float* unit) {
  Vec<double> sums{};
  size_t i = 0;
  for (; i + kLanes<double> <= length; i += kLanes<double>) sums += loadWide(window + i);
  const double mean =
      std::accumulate(window + i, window + length, sumLanes(sums)) / static_cast<double>(length);
  for (i = 0; i < length; i++) work[i] = window[i] - mean;
  const double gain = 1 / std::sqrt(dot(work, work, length));
  for (i = 0; i < length; i++) unit[i] = static_cast<float>(work[i] * gain);
}

constexpr size_t L = kLanes<float>;

// Windows of unit norm, in rows of whole vectors. Zeros fill up each row, and the rows to a multiple of L.
struct Units {
  const float* data;
  size_t count, width;

  // The magnitudes of the correlations of one row with the L rows from `first` on.
  Vec<float> correlations(size_t row, size_t first) const {
    Vec<float> sums[L] = {};
    for (size_t t = 0; t < width; t += L) {
      const Vec<float> own = load(data + row * width + t);
#pragma GCC unroll 8
      for (size_t j = 0; j < L; j++) sums[j] += own * load(data + (first + j) * width + t);
    }
    const Vec<float> products = sumEach(sums);
    return larger(products, -products);
  }

  // For each row, how many others it correlates with by `least` or more. Each pair is worked out once.
  std::vector<int32_t> countRelated(float least) const {
    std::vector<int32_t> related(roundUp(count, L));
    for (size_t first = 0; first < count; first += L) {
      Vec<int32_t> ofGroup{};
      for (size_t row = first; row < count; row++) {
        Vec<int32_t> isRelated = (correlations(row, first) >= least) & 1;
        if (row < first + L) {
          isRelated[row - first] = 0;
        } else {
          related[row] += sumLanes(isRelated);
        }
        ofGroup += isRelated;
      }
      store(&related[first], load(&related[first]) + ofGroup);
    }
    return related;
  }

  double quantileOf(size_t row, double q) const {
    std::vector<float> all(roundUp(count, L));
    for (size_t first = 0; first < count; first += L) store(&all[first], correlations(row, first));
    all[row] = 0;
    return quantile(all.data(), count, q);
  }
};

}  // namespace

// Sends each row of `data` [rows, times] through `highPass` and then `lowPass`. Each of `blocks` [·, 3] is a
// start, a length and where that stretch goes in the rows of `low` and, if given, `detrended`, which are
// `outTimes` long. A row that is not finite gets a 1 in `nonFinite`, and nothing else.
void splitBands(const Args& args, Job& job) {
  const auto nonFinite = args.array<uint8_t>("nonFinite");
  const size_t rows = nonFinite.size, times = args.size("times"), outTimes = args.size("outTimes");
  const Array& data = args.samples("data", product(rows, times));
  const auto low = args.array<float>("low", product(rows, outTimes));
  const auto detrended = args.has("detrended") ? args.array<float>("detrended", low.size) : Span<float>{};
  const std::vector<size_t> blocks = args.sizes("blocks", 3);
  for (size_t i = 0; i < blocks.size(); i += 3)
    require(blocks[i] + blocks[i + 1] <= times && blocks[i + 2] + blocks[i + 1] <= outTimes,
            "a block is out of range");
  const FirSpec highPass = zeroPhaseSpec(args, "highPass"), lowPass = zeroPhaseSpec(args, "lowPass");
  require(times > std::max(highPass.reach, lowPass.reach), "the rows are too short for the filters");
  const auto first = makeFirStage(highPass, times, {0, times}),
             second = makeFirStage(lowPass, times, {0, times});

  job.prefault(args.anyArray("low"));
  if (detrended.data) job.prefault(args.anyArray("detrended"));
  job.parallel(rows, [&](size_t row) {
    data.withSamples([&](auto* samples) {
      if (nextNonFinite(samples + row * times, 0, times) < times) nonFinite[row] = 1;
      if (nonFinite[row] || blocks.empty()) return;
      const Scratch<double> wide(times), narrow(times);
      ArraySink toWide(wide.data()), toNarrow(narrow.data());
      first->apply(ArrayReader(samples + row * times), toWide, true);
      second->apply(ArrayReader(wide.data()), toNarrow, true);
      for (size_t i = 0; i < blocks.size(); i += 3) {
        const size_t to = row * outTimes + blocks[i + 2];
        std::copy_n(&narrow[blocks[i]], blocks[i + 1], low.data + to);
        if (detrended.data) std::copy_n(&wide[blocks[i]], blocks[i + 1], detrended.data + to);
      }
    });
  });
}

// Each row of `spreads` [rows, 4] gets the interquartile range of `detrended` [rows, times], 1 if its median
// deviation is under `flat`, and the median deviations of `low` and of what `low` leaves out. Without `low`,
// those two are left as they are.
void measureBands(const Args& args, Job& job) {
  const size_t rows = args.size("rows"), times = args.size("times");
  require(times > 0, "the rows are empty");
  const auto detrended = args.array<float>("detrended", product(rows, times));
  const auto low = args.has("low") ? args.array<float>("low", detrended.size) : Span<float>{};
  const auto spreads = args.array<double>("spreads", product(rows, 4));
  const double flat = args.number("flat");
  job.parallel(rows, [&](size_t row) {
    const float* all = &detrended[row * times];
    const Scratch<float> work(times);
    const auto deviationOf = [&](const float* values) {
      return medianDeviation(values, times, quantile(values, times, 0.5), work.data());
    };
    const double lower = quantile(all, times, 0.25), median = quantile(all, times, 0.5),
                 upper = quantile(all, times, 0.75);
    double* out = &spreads[4 * row];
    out[0] = upper - lower;
    // If half of the samples lie at the median, so does a quartile.
    out[1] = std::min(upper - median, median - lower) < 2 * flat && deviationOf(all) < flat;
    if (!low.data) return;
    const float* slow = &low[row * times];
    out[2] = deviationOf(slow);
    for (size_t i = 0; i < times; i++) work[i] = all[i] - slow[i];
    out[3] = deviationOf(work.data());
  });
}

// For the `window` samples from each of `starts`, and each of `rows` of `low` [·, times], `states` [starts,
// rows] gets 2 if the row's median deviation is at most its entry of `floors`, else 1 if the `quantile` of
// its correlations with the rows that are not so silent is under `least`, else 0. Its correlation with itself
// counts as 0.
void correlateWindows(const Args& args, Job& job) {
  const size_t times = args.size("times"), window = args.size("window");
  require(window > 0 && window <= times, "the window is out of range");
  const auto low = args.array<float>("low");
  const std::vector<size_t> rows = args.indices("rows", low.size / times), starts = args.sizes("starts");
  const auto floors = args.array<double>("floors", rows.size());
  const auto states = args.array<uint8_t>("states", product(starts.size(), rows.size()));
  const double q = args.number("quantile");
  require(q >= 0 && q <= 1, "the quantile is out of range");
  const auto least = static_cast<float>(args.number("least"));
  const size_t width = roundUp(window, L), height = roundUp(rows.size(), L);

  job.parallel(rows.empty() ? 0 : starts.size(), [&](size_t w) {
    require(starts[w] <= times - window, "a window is out of range");
    const Scratch<float> data(product(height, width)), work(window);
    const Scratch<double> wide(window);
    std::fill_n(data.data(), height * width, 0.0f);
    uint8_t* state = &states[w * rows.size()];
    std::vector<size_t> live;
    for (size_t i = 0; i < rows.size(); i++) {
      const float* samples = &low[rows[i] * times + starts[w]];
      state[i] = 2;
      if (isSilent(samples, window, static_cast<float>(floors[i]), work.data())) continue;
      writeUnit(samples, window, wide.data(), &data[live.size() * width]);
      live.push_back(i);
    }
    if (live.empty()) return;
    const Units units{data.data(), live.size(), width};
    const std::vector<int32_t> related = units.countRelated(least);
    const double position = quantilePosition(q, live.size());
    for (size_t k = 0; k < live.size(); k++) {
      // The count settles it, unless the quantile lies between a value under `least` and one that is not.
      const auto below = static_cast<double>(live.size() - related[k]);
      state[live[k]] = below > std::ceil(position) || (below > position && units.quantileOf(k, q) < least);
    }
  });
}

}  // namespace exg::EXG_ISA
