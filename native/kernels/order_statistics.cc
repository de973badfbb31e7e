#include "kernels/order_statistics.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "kernels/simd.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

// Fewer values than this are not worth narrowing down.
constexpr size_t kFew = 512;

// The bits of a float as a whole number of the same order.
uint32_t keyOf(float value) {
  uint32_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits ^ (static_cast<uint32_t>(static_cast<int32_t>(bits) >> 31) | 0x80000000u);
}

// Ordered by key, so that a NaN can't lead the selection out of bounds.
double valueAt(float* values, size_t count, double position) {
  const auto isLess = [](float a, float b) { return keyOf(a) < keyOf(b); };
  const size_t below = std::min(static_cast<size_t>(position), count - 1);
  std::nth_element(values, values + below, values + count, isLess);
  const double low = values[below], part = position - static_cast<double>(below);
  if (part == 0 || below + 1 == count) return low;
  return low + part * (*std::min_element(values + below + 1, values + count, isLess) - low);
}

struct Bracket {
  float low, high;
};

// Two values that very likely enclose `position`: three standard errors either side of its place in a sample
// (Floyd and Rivest 1975).
Bracket bracketOf(const float* values, size_t count, double position) {
  float sample[kFew];
  const size_t size = std::min(kFew, count / 16);
  // Steps of the golden ratio fall in with no rhythm of the signal.
  for (size_t i = 0; i < size; i++)
    sample[i] = values[uint64_t{static_cast<uint32_t>(i * 0x9e3779b9u)} * count >> 32];
  const double place = position / count * size, margin = 1.5 * std::sqrt(size) + 1;
  const auto at = [&](double rank) { return static_cast<float>(valueAt(sample, size, std::floor(rank))); };
  return {place > margin ? at(place - margin) : -INFINITY,
          place + margin < size ? at(place + margin) : INFINITY};
}

#ifdef __AVX2__
// For each set of eight lanes, their numbers in a byte each.
constexpr auto kLanesOf = [] {
  std::array<uint64_t, 256> table{};
  for (size_t set = 0; set < 256; set++) {
    for (size_t lane = 8; lane-- > 0;) table[set] = set >> lane & 1 ? table[set] << 8 | lane : table[set];
  }
  return table;
}();
#endif

struct Kept {
  size_t below, count;
};

// Copies the values within the bracket to `out`, which has room for `count`.
Kept keepWithin(const float* values, size_t count, Bracket bracket, float* out) {
  size_t i = 0, below = 0, kept = 0;
#ifdef __AVX2__
  for (; i + 8 <= count; i += 8) {
    const Vec<float> v = load(values + i);
    const int isBelow = _mm256_movemask_ps(__m256(v < bracket.low));
    const int isWithin = _mm256_movemask_ps(__m256(v <= bracket.high)) & ~isBelow;
    const __m256i lanes = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(static_cast<int64_t>(kLanesOf[isWithin])));
    store(out + kept, Vec<float>(_mm256_permutevar8x32_ps(v, lanes)));
    below += __builtin_popcount(isBelow), kept += __builtin_popcount(isWithin);
  }
#endif
  for (; i < count; i++) {
    const float value = out[kept] = values[i];
    below += value < bracket.low, kept += (value >= bracket.low) & (value <= bracket.high);
  }
  return {below, kept};
}

}  // namespace

double quantilePosition(double q, size_t count) {
  const auto n = static_cast<double>(count);
  return std::clamp(q * n - 0.5, 0.0, n - 1);
}

double quantile(const float* values, size_t count, double q) {
  // A bracket that misses leaves its input whole, since two buffers take turns.
  const Scratch<float> rooms[2] = {Scratch<float>(count), Scratch<float>(count)};
  double position = quantilePosition(q, count);
  size_t turn = 0;
  for (bool isShrinking = true; isShrinking && count > kFew; turn ^= 1) {
    const Bracket bracket = bracketOf(values, count, position);
    const Kept kept = keepWithin(values, count, bracket, rooms[turn].data());
    if (position < kept.below || position + 1 > kept.below + kept.count) break;
    if (bracket.low == bracket.high) return bracket.low;
    isShrinking = kept.count < count / 4 * 3;
    values = rooms[turn].data(), count = kept.count, position -= kept.below;
  }
  std::copy_n(values, count, rooms[turn].data());
  return valueAt(rooms[turn].data(), count, position);
}

double medianDeviation(const float* values, size_t count, double median, float* work) {
  const auto centre = static_cast<float>(median);
  for (size_t i = 0; i < count; i++) work[i] = std::abs(values[i] - centre);
  return quantile(work, count, 0.5);
}

}  // namespace exg::EXG_ISA
