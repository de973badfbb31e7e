#include "kernels/window_maps.h"

#include <algorithm>
#include <limits>

#include "kernels/simd.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t L = kLanes<double>;

template <bool kClips, typename T>
void mapRow(const WindowMap& map, const T* row, size_t length, T* out) {
  const double centre = map.centre, gain = map.gain, offset = map.offset;
  const Vec<double> low = splat(map.min), high = splat(map.max);
  const auto mapped = [&](const T* from) {
    const Vec<double> value = (loadWide(from) - centre) * gain + offset;
    return kClips ? -larger(-larger(value, low), -high) : value;
  };
  constexpr size_t kLine = 64 / sizeof(T);
  size_t i = 0;
  for (; i + kLine <= length; i += kLine) {
    // Rows mostly lie end to end, and memory would be idle while this one is worked on.
    __builtin_prefetch(reinterpret_cast<const char*>(row + i) + 8192);
    for (size_t j = i; j < i + kLine; j += L) storeNarrow(out + j, mapped(row + j));
  }
  for (; i + L <= length; i += L) storeNarrow(out + i, mapped(row + i));
  // The rest goes through a vector too, so that every sample is rounded in the same way.
  T rest[L] = {};
  std::copy(row + i, row + length, rest);
  storeNarrow(rest, mapped(rest));
  std::copy_n(rest, length - i, out + i);
}

template <typename V>
EXG_INLINE V magnitudes(V v) {
  using Bits = decltype(v < v);
  return (V)((Bits)v & ~(Bits)(-V{}));
}

template <typename Mask>
EXG_INLINE bool anyLane(Mask mask) {
#ifdef __AVX512F__
  return _mm512_test_epi32_mask((__m512i)mask, (__m512i)mask) != 0;
#elif defined(__AVX2__)
  return _mm256_movemask_epi8((__m256i)mask) != 0;
#else
  const auto halves = (Vec<int64_t>)mask;
  return (halves[0] | halves[1]) != 0;
#endif
}

// Only for a guess, since it is summed in T.
template <typename T>
double meanMagnitude(const T* row, size_t length) {
  constexpr size_t N = kLanes<T>;
  Vec<T> sums[4] = {};
  size_t i = 0;
  for (; i + 4 * N <= length; i += 4 * N)
    for (size_t j = 0; j < 4; j++) sums[j] += magnitudes(load(row + i + j * N));
  double sum = sumLanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; i < length; i++) sum += std::fabs(row[i]);
  return sum / static_cast<double>(length);
}

template <typename T>
size_t countBelow(T bound, const T* row, size_t length) {
  constexpr size_t N = kLanes<T>;
  const Vec<T> bounds = splat(bound);
  decltype(bounds < bounds) counts{};
  size_t i = 0, count = 0;
  for (; i + 4 * N <= length; i += 4 * N)
    for (size_t j = 0; j < 4; j++) counts -= magnitudes(load(row + i + j * N)) < bounds;
  for (size_t lane = 0; lane < N; lane++) count += static_cast<size_t>(counts[lane]);
  for (; i < length; i++) count += std::fabs(row[i]) < bound;
  return count;
}

// The magnitudes in [low, high) are those of the ranks [first, end).
template <typename T>
struct Bracket {
  T low, high;
  size_t first, end;
};

// Counting is many times cheaper than selecting, so a few counts close in on the rank. Guesses only decide
// the speed.
template <typename T>
Bracket<T> bracketRank(size_t rank, double guess, const T* row, size_t length) {
  constexpr size_t kFew = 12, kMostCounts = 14;
  Bracket<T> b{0, std::numeric_limits<T>::infinity(), 0, length};
  double stride = 1.1;
  for (size_t pass = 0; pass < kMostCounts && b.end - b.first > kFew; pass++) {
    const T bound = static_cast<T>(std::min<double>(guess, std::numeric_limits<T>::max()));
    if (!(bound > b.low && bound < b.high)) break;
    const size_t below = countBelow(bound, row, length);
    if (below <= rank) {
      b.low = bound, b.first = below;
    } else {
      b.high = bound, b.end = below;
    }
    if (b.low == 0 || std::isinf(b.high)) {
      guess = b.low == 0 ? b.high / stride : b.low * stride;
      stride *= stride;
    } else {
      const double share = (static_cast<double>(rank - b.first) + 0.5) / static_cast<double>(b.end - b.first);
      guess = b.low + (b.high - b.low) * std::clamp(share, 0.2, 0.8);
    }
  }
  return b;
}

// Copies the bracket's magnitudes to `out`, which has room for `length`. Gives their count, and the least one
// above.
template <typename T>
std::pair<size_t, T> gather(const Bracket<T>& b, const T* row, size_t length, T* out) {
  constexpr size_t N = kLanes<T>;
  const Vec<T> low = splat(b.low), high = splat(b.high), none = splat(std::numeric_limits<T>::infinity());
  Vec<T> above = none;
  size_t i = 0, count = 0;
  const auto take = [&](T value) { out[count] = value, count += (value >= b.low) & (value < b.high); };
  for (; i + N <= length; i += N) {
    const Vec<T> v = magnitudes(load(row + i)), outside = v < high ? none : v;
    above = outside < above ? outside : above;
    if (anyLane((v >= low) & (v < high)))
      for (size_t j = 0; j < N; j++) take(std::fabs(row[i + j]));
  }
  T next = -largestLane(-above);
  for (; i < length; i++) {
    const T value = std::fabs(row[i]);
    take(value);
    if (value >= b.high) next = std::min(next, value);
  }
  return {count, next};
}

}  // namespace

template <typename T>
double peakOf(const T* row, size_t length) {
  constexpr size_t N = kLanes<T>;
  Vec<T> peak{}, poison[2] = {};
  size_t i = 0;
  for (; i + 2 * N <= length; i += 2 * N) {
    const Vec<T> a = load(row + i), b = load(row + i + N);
    peak = larger(peak, larger(magnitudes(a), magnitudes(b)));
    poison[0] += a * 0, poison[1] += b * 0;
  }
  double most = largestLane(peak), rest = sumLanes(poison[0] + poison[1]);
  for (; i < length; i++) most = std::max<double>(most, std::fabs(row[i])), rest += row[i] * 0.0;
  return most + rest;
}

template <typename T>
double meanOf(const T* row, size_t length) {
  const double first = row[0];
  Vec<double> sums[4] = {};
  size_t i = 0;
  for (; i + 4 * L <= length; i += 4 * L) {
    for (size_t j = 0; j < 4 * L * sizeof(T); j += 64)
      __builtin_prefetch(reinterpret_cast<const char*>(row + i) + 4096 + j);
    for (size_t j = 0; j < 4; j++) sums[j] += loadWide(row + i + j * L) - first;
  }
  double sum = sumLanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; i < length; i++) sum += row[i] - first;
  return first + sum / static_cast<double>(length);
}

template <typename T>
double squaresAbout(double mean, const T* row, size_t length) {
  Vec<double> sums[4] = {};
  size_t i = 0;
  for (; i + 4 * L <= length; i += 4 * L) {
    for (size_t j = 0; j < 4; j++) {
      const Vec<double> deviation = loadWide(row + i + j * L) - mean;
      sums[j] += deviation * deviation;
    }
  }
  double sum = sumLanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; i < length; i++) sum += (row[i] - mean) * (row[i] - mean);
  return sum;
}

template <typename T>
std::pair<double, double> extremesOf(const T* row, size_t length) {
  constexpr size_t N = kLanes<T>;
  Vec<T> highs = splat(row[0]), negatedLows = -highs;
  size_t i = 0;
  for (; i + 2 * N <= length; i += 2 * N) {
    const Vec<T> a = load(row + i), b = load(row + i + N);
    highs = larger(highs, larger(a, b)), negatedLows = larger(negatedLows, larger(-a, -b));
  }
  T low = -largestLane(negatedLows), high = largestLane(highs);
  for (; i < length; i++) low = std::min(low, row[i]), high = std::max(high, row[i]);
  return {low, high};
}

template <typename T>
double magnitudeQuantile(double q, const T* row, size_t length, T* scratch) {
  const double mean = meanMagnitude(row, length);
  if (!std::isfinite(mean) && std::isnan(peakOf(row, length))) return NAN;
  const double position = q * static_cast<double>(length - 1);
  const size_t rank = static_cast<size_t>(position);
  // Near the quantile of a Gaussian's magnitudes.
  const double guess = mean * std::pow(-std::log(1 - std::clamp(q, 0.001, 0.999)), 0.8);
  const Bracket<T> bracket = bracketRank(rank, guess, row, length);
  const auto [count, above] = gather(bracket, row, length, scratch);
  // Only if the caller changes the samples meanwhile.
  if (rank - bracket.first >= count) return NAN;
  T *const at = scratch + (rank - bracket.first), *const end = scratch + count;
  std::nth_element(scratch, at, end);
  const double lower = *at, share = position - static_cast<double>(rank);
  if (share == 0) return lower;
  const double upper = at + 1 < end ? *std::min_element(at + 1, end) : above;
  return lower + (upper - lower) * share;
}

template <typename T>
bool applyMap(const WindowMap& map, const T* row, size_t length, T* out) {
  // Checked first, so that a row which is refused can still be searched for the cause.
  const double bound =
      (peakOf(row, length) + std::fabs(map.centre)) * std::fabs(map.gain) + std::fabs(map.offset);
  if (std::isnan(bound)) return false;
  (map.clips() ? mapRow<true, T> : mapRow<false, T>)(map, row, length, out);
  return bound <= std::numeric_limits<T>::max() || !std::isnan(peakOf(out, length));
}

template double peakOf(const float*, size_t);
template double peakOf(const double*, size_t);
template double meanOf(const float*, size_t);
template double meanOf(const double*, size_t);
template double squaresAbout(double, const float*, size_t);
template std::pair<double, double> extremesOf(const float*, size_t);
template double magnitudeQuantile(double, const float*, size_t, float*);
template double squaresAbout(double, const double*, size_t);
template std::pair<double, double> extremesOf(const double*, size_t);
template double magnitudeQuantile(double, const double*, size_t, double*);
template bool applyMap(const WindowMap&, const float*, size_t, float*);
template bool applyMap(const WindowMap&, const double*, size_t, double*);

}  // namespace exg::EXG_ISA
