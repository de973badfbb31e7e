#include "kernels/features/time_measures.h"

#include <algorithm>
#include <cmath>

#include "kernels/features/sample_entropy.h"
#include "kernels/simd.h"

namespace exg::EXG_ISA {
namespace {

using Doubles = Vec<double>;
constexpr size_t kWidth = kLanes<double>;

template <typename V>
EXG_INLINE V magnitude(V v) {
  return larger(v, -v);
}

struct Moments {
  double second, third, fourth;
};

// Central moments. The first sample is taken off first, so that those of a constant are exactly 0.
Moments momentsOf(const double* x, size_t count) {
  const size_t whole = count / kWidth * kWidth;
  const double level = x[0];
  Doubles sums{}, seconds{}, thirds{}, fourths{};
  for (size_t i = 0; i < whole; i += kWidth) sums += load(x + i) - level;
  for (size_t i = whole; i < count; i++) sums[0] += x[i] - level;
  const double mean = sumLanes(sums) / count;
  const auto add = [&](Doubles centred) {
    const Doubles square = centred * centred;
    seconds += square;
    thirds += square * centred;
    fourths += square * square;
  };
  for (size_t i = 0; i < whole; i += kWidth) add(load(x + i) - level - mean);
  for (size_t i = whole; i < count; i++) add(Doubles{x[i] - level - mean});
  return {sumLanes(seconds) / count, sumLanes(thirds) / count, sumLanes(fourths) / count};
}

// `steps` may be `x`.
void differentiate(const double* x, size_t count, double* steps) {
  for (size_t i = 0; i + 1 < count; i++) steps[i] = x[i + 1] - x[i];
}

// By the sign bit, so that 0 counts as positive.
double signChanges(const double* x, size_t count) {
  uint64_t changes = 0;
  for (size_t i = 0; i + 1 < count; i++) {
    uint64_t here, next;
    std::memcpy(&here, x + i, sizeof here);
    std::memcpy(&next, x + i + 1, sizeof next);
    changes += (here ^ next) >> 63;
  }
  return changes;
}

// In bits, over the six orders of three samples (Bandt and Pompe 2002). Of equal samples the earlier is less.
double permutationEntropy(const double* x, size_t count) {
  const int64_t total = count - 2;
  int64_t first = 0, second = 0, both = 0, firstAndNet = 0, secondAndNet = 0;
  for (int64_t i = 0; i < total; i++) {
    const int64_t rises = x[i] <= x[i + 1], risesNext = x[i + 1] <= x[i + 2], risesNet = x[i] <= x[i + 2];
    first += rises;
    second += risesNext;
    both += rises & risesNext;
    firstAndNet += rises & risesNet;
    secondAndNet += risesNext & risesNet;
  }
  double entropy = 0;
  for (const int64_t times : {both, total - first - second + both, firstAndNet - both, first - firstAndNet,
                              secondAndNet - both, second - secondAndNet}) {
    const double share = static_cast<double>(times) / total;
    if (times > 0) entropy -= share * std::log2(share);
  }
  return entropy;
}

constexpr size_t kLongestLag = 10;

// The mean step of every lag-th sample, averaged over the samples that one can start from.
double meanStep(const double* x, size_t count, size_t lag) {
  const size_t steps = count - lag, period = lag * kWidth, whole = steps / period * period;
  double sums[kLongestLag * kWidth] = {};
  for (size_t phase = 0; phase < period; phase += kWidth) {
    Doubles sum{};
    for (size_t i = phase; i < whole; i += period) sum += magnitude(load(x + i + lag) - load(x + i));
    store(sums + phase, sum);
  }
  for (size_t i = whole; i < steps; i++) sums[i - whole] += std::abs(x[i + lag] - x[i]);
  double mean = 0;
  for (size_t start = 0; start < lag; start++) {
    double sum = 0;
    for (size_t i = start; i < period; i += lag) sum += sums[i];
    mean += sum / ((count - 1 - start) / lag);
  }
  return mean / lag;
}

// The slope of the curve's length against 1 / lag, both as logarithms (Higuchi 1988).
double higuchi(const double* x, size_t count) {
  double sumU = 0, sumV = 0, sumUU = 0, sumUV = 0;
  for (size_t lag = 1; lag <= kLongestLag; lag++) {
    const double u = -std::log(lag), v = std::log(meanStep(x, count, lag)) + 2 * u;
    sumU += u;
    sumV += v;
    sumUU += u * u;
    sumUV += u * v;
  }
  return (kLongestLag * sumUV - sumU * sumV) / (kLongestLag * sumUU - sumU * sumU);
}

// NumPy's default, linear.
double quantileOf(const double* sorted, size_t count, double q) {
  const double position = q * (count - 1);
  const auto below = static_cast<size_t>(position);
  return sorted[below] + (position - below) * (sorted[below + 1] - sorted[below]);
}

}  // namespace

bool MeasureSettings::wantsAny(std::initializer_list<Measure> measures) const {
  return std::any_of(measures.begin(), measures.end(), [&](Measure measure) { return wanted[measure]; });
}

TimeMeasures::TimeMeasures(size_t length, const MeasureSettings& settings, const Job& job)
    : length_(length),
      settings_(settings),
      job_(job),
      samples_(length),
      work_(length),
      order_(product(length, 2)) {}

void TimeMeasures::set(Measure measure, double value, double standIn) {
  isUndefined_[measure] = !std::isfinite(value);
  values_[measure] = isUndefined_[measure] ? standIn : value;
}

// Leaves the samples' times in `order_` and their values in `work_`, both from the least up. Two passes of a
// radix sort on the place within the range leave only near ties to be compared.
void TimeMeasures::sort() {
  constexpr size_t kBits = 10, kDigits = size_t{1} << kBits;
  const size_t count = length_;
  const double* x = samples_.data();
  double least = x[0], most = x[0];
  for (size_t i = 1; i < count; i++) least = std::min(least, x[i]), most = std::max(most, x[i]);
  const double gain = most > least ? (kDigits * kDigits - 1) / (most - least) : 0;
  uint64_t *order = order_.data(), *spare = order + count;
  const auto lowOf = [](uint64_t entry) { return entry >> 32 & (kDigits - 1); };
  const auto highOf = [](uint64_t entry) { return entry >> (32 + kBits); };
  uint32_t lows[kDigits + 1] = {}, highs[kDigits + 1] = {};
  for (size_t i = 0; i < count; i++) {
    order[i] = static_cast<uint64_t>(static_cast<int32_t>((x[i] - least) * gain)) << 32 | i;
    lows[lowOf(order[i]) + 1]++;
    highs[highOf(order[i]) + 1]++;
  }
  for (size_t d = 1; d < kDigits; d++) lows[d] += lows[d - 1], highs[d] += highs[d - 1];
  for (size_t i = 0; i < count; i++) spare[lows[lowOf(order[i])]++] = order[i];
  for (size_t i = 0; i < count; i++) order[highs[highOf(spare[i])]++] = spare[i];
  for (size_t i = 0; i < count; i++) work_[i] = x[static_cast<uint32_t>(order[i])];
  for (size_t i = 1; i < count; i++) {
    if (work_[i - 1] <= work_[i]) continue;
    size_t from = i, to = i;
    while (from > 0 && order[from - 1] >> 32 == order[i] >> 32) from--;
    while (to < count && order[to] >> 32 == order[i] >> 32) to++;
    std::sort(order + from, order + to, [&](uint32_t a, uint32_t b) { return x[a] < x[b]; });
    for (size_t k = from; k < to; k++) work_[k] = x[static_cast<uint32_t>(order[k])];
    i = to - 1;
  }
  for (size_t i = 0; i < count; i++) order[i] = static_cast<uint32_t>(order[i]);
}

template <typename T>
bool TimeMeasures::measure(const T* samples) {
  const size_t count = length_, whole = count / kWidth * kWidth;
  double *x = samples_.data(), *work = work_.data();
  std::copy_n(samples, count, x);
  Doubles peaks{}, zeros{};
  const auto see = [&](Doubles v) { peaks = larger(magnitude(v), peaks), zeros += v * 0.0; };
  for (size_t i = 0; i < whole; i += kWidth) see(load(x + i));
  for (size_t i = whole; i < count; i++) see(Doubles{x[i]});
  if (sumLanes(zeros) != 0) return false;
  // A power of two rounds nothing, and keeps fourth powers in range where a filter has rung out to 1e-200.
  const double unit = std::ldexp(1.0, std::max(std::ilogb(largestLane(peaks)), -1000)), gain = 1 / unit;
  for (size_t i = 0; i < count; i++) x[i] *= gain;

  const Moments moments = momentsOf(x, count);
  const double variance = moments.second;
  set(kStd, unit * std::sqrt(variance * count / (count - settings_.ddof)));
  set(kSkewness, moments.third / (variance * std::sqrt(variance)));
  set(kKurtosis, moments.fourth / (variance * variance) - 3);
  if (settings_.wanted[kLineLength]) set(kLineLength, unit * meanStep(x, count, 1));
  if (settings_.wanted[kZeroCrossings]) set(kZeroCrossings, signChanges(x, count));
  if (settings_.wanted[kHiguchi]) set(kHiguchi, higuchi(x, count), 1);
  if (settings_.wanted[kPermutationEntropy])
    set(kPermutationEntropy,
        permutationEntropy(x, count) / (settings_.normalizesEntropy ? std::log2(6.0) : 1));
  if (settings_.wantsAny({kMobility, kComplexity, kPetrosian})) {
    differentiate(x, count, work);
    const double turns = signChanges(work, count - 1), ofSteps = momentsOf(work, count - 1).second;
    set(kPetrosian, std::log(count) / (std::log(count) - std::log1p(0.4 * turns / count)));
    differentiate(work, count - 1, work);
    const double mobility = std::sqrt(ofSteps / variance);
    set(kMobility, mobility);
    set(kComplexity, std::sqrt(momentsOf(work, count - 2).second / ofSteps) / mobility);
  }
  if (!settings_.wantsAny({kIqr, kSampleEntropy})) return true;
  sort();
  set(kIqr, unit * (quantileOf(work, count, 0.75) - quantileOf(work, count, 0.25)));
  if (!settings_.wanted[kSampleEntropy]) return true;
  if (variance == 0) return set(kSampleEntropy, NAN), true;
  // Without a match, the most that one match could give (Richman and Moorman 2000).
  const double ceiling = std::log((count - 2.0) * (count - 3.0) / 2);
  set(kSampleEntropy, sampleEntropy(work, order_.data(), count, 0.2 * std::sqrt(variance), job_), ceiling);
  return true;
}

template bool TimeMeasures::measure(const float*);
template bool TimeMeasures::measure(const double*);

}  // namespace exg::EXG_ISA
