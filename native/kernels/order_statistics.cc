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

// Turns the bits of a float into a whole number of the same order, and back. A NaN then has a place too.
int32_t ordered(int32_t bits) { return bits < 0 ? bits ^ INT32_MAX : bits; }

float valueOf(int32_t key) {
  const int32_t bits = ordered(key);
  float value;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

// Selects by counting, since the branches of a quickselect can't be predicted.
class Ranks {
 public:
  static constexpr size_t L = kLanes<int32_t>, kAtOnce = 4, kStep = kAtOnce * L;

  // `room` takes `count` keys, rounded up to `kStep`.
  Ranks(const float* values, size_t count, int32_t* room) : keys_(room), size_(roundUp(count, kStep)) {
    std::memcpy(room, values, count * sizeof(float));
    int32_t least = INT32_MAX, greatest = INT32_MIN;
    for (size_t i = 0; i < count; i++) {
      const int32_t key = room[i] = ordered(room[i]);
      least = std::min(least, key), greatest = std::max(greatest, key);
    }
    least_ = least, greatest_ = greatest;
    std::fill(room + count, room + size_, INT32_MAX);
  }

  // The value that has `rank` others before it. It bisects until exactly those lie below a bound.
  float at(size_t rank) const {
    int64_t low = least_, high = greatest_ + 1;
    for (size_t belowLow = 0; belowLow < rank && high - low > 1;) {
      const int64_t middle = low + (high - low) / 2;
      const size_t below = countBelow(static_cast<int32_t>(middle));
      const bool isAbove = below <= rank;
      low = isAbove ? middle : low, high = isAbove ? high : middle, belowLow = isAbove ? below : belowLow;
    }
    return valueOf(leastFrom(static_cast<int32_t>(low)));
  }

 private:
  size_t countBelow(int32_t key) const {
    Vec<int32_t> counts[kAtOnce] = {};
    for (size_t i = 0; i < size_; i += kStep) {
      for (size_t j = 0; j < kAtOnce; j++) counts[j] -= load(keys_ + i + j * L) < key;
    }
    Vec<int32_t> all = (counts[0] + counts[1]) + (counts[2] + counts[3]);
#ifdef __AVX2__
    // GCC would take the lanes out one by one.
    all += shuffle<4, 5, 6, 7, 0, 1, 2, 3>(all, all);
    all += shuffle<2, 3, 0, 1, 6, 7, 4, 5>(all, all);
    return static_cast<size_t>(all[0] + all[1]);
#else
    return static_cast<size_t>(sumLanes(all));
#endif
  }

  int32_t leastFrom(int32_t key) const {
    Vec<int32_t> least = splat(INT32_MAX);
    for (size_t i = 0; i < size_; i += L) {
      const Vec<int32_t> own = load(keys_ + i), kept = own < key ? splat(INT32_MAX) : own;
      least = kept < least ? kept : least;
    }
    return ~largestLane(~least);
  }

  const int32_t* keys_;
  size_t size_;
  int64_t least_, greatest_;
};

double valueAt(const float* values, size_t count, double position) {
  require(count <= INT32_MAX - Ranks::kStep, "there are too many values for a quantile");
  int32_t few[kFew];
  const auto many = count > kFew ? Scratch<int32_t>(roundUp(count, Ranks::kStep)) : Scratch<int32_t>();
  const Ranks ranks(values, count, count > kFew ? many.data() : few);
  const size_t below = std::min(static_cast<size_t>(position), count - 1);
  const double low = ranks.at(below), part = position - static_cast<double>(below);
  if (part == 0 || below + 1 == count) return low;
  return low + part * (ranks.at(below + 1) - low);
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
  int32_t keys[kFew];
  const Ranks ranks(sample, size, keys);
  const auto at = [&](double rank) { return ranks.at(static_cast<size_t>(rank)); };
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
  double position = quantilePosition(q, count);
  if (count <= kFew) return valueAt(values, count, position);
  // A bracket that misses leaves its input whole, since two buffers take turns.
  Scratch<float> rooms[2] = {Scratch<float>(count), Scratch<float>(count)};
  size_t turn = 0;
  for (bool isShrinking = true; isShrinking && count > kFew; turn ^= 1) {
    const Bracket bracket = bracketOf(values, count, position);
    const Kept kept = keepWithin(values, count, bracket, rooms[turn].data());
    if (position < kept.below || position + 1 > kept.below + kept.count) break;
    if (bracket.low == bracket.high) return bracket.low;
    isShrinking = kept.count < count / 4 * 3;
    values = rooms[turn].data(), count = kept.count, position -= kept.below;
  }
  rooms[turn] = {};
  return valueAt(values, count, position);
}

double medianDeviation(const float* values, size_t count, double median, float* work) {
  const auto centre = static_cast<float>(median);
  for (size_t i = 0; i < count; i++) work[i] = std::abs(values[i] - centre);
  return quantile(work, count, 0.5);
}

}  // namespace exg::EXG_ISA
