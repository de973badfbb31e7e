// The samples that match one sample are a run of ranks. So only templates whose first samples are neighbours
// in rank are compared, about a ninth of all pairs, and by their ranks, of which many fit in a vector.

#include "kernels/features/sample_entropy.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "kernels/simd.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

template <typename Rank>
double entropyByRanks(const double* sorted, const uint64_t* times, size_t count, double radius,
                      const Job& job) {
  constexpr size_t kWidth = kLanes<Rank>;
  const size_t room = count + kWidth;
  const Scratch<Rank> memory(product(room, 5));
  // Rank r matches those from lows[r] to below ends[r]. The samples after it have seconds[r] and thirds[r].
  Rank *ranks = memory.data(), *lows = ranks + room, *ends = lows + room, *seconds = ends + room,
       *thirds = seconds + room;
  for (size_t r = 0; r < count; r++) ranks[times[r]] = r;
  // A merge without branches, which could not be predicted. Matching is mutual, so it gives both bounds.
  size_t low = 0;
  for (size_t high = 0; high < count;) {
    const bool matches = sorted[high] - sorted[low] < radius;
    lows[high] = low;
    ends[low] = high;
    high += matches;
    low += !matches;
  }
  std::fill(ends + low, ends + count, count);
  std::fill(seconds + count, seconds + room, -1);
  std::fill(thirds + count, thirds + room, -1);
  for (size_t r = 0; r < count; r++) {
    const bool isTemplate = times[r] + 2 < count;
    seconds[r] = isTemplate ? ranks[times[r] + 1] : -1;
    thirds[r] = isTemplate ? ranks[times[r] + 2] : -1;
  }

  Vec<Rank> lane{}, twos{}, threes{};
  for (size_t i = 0; i < kWidth; i++) lane[i] = i;
  double pairs = 0, triples = 0;
  size_t uncounted = 0;
  const auto collect = [&] {
    job.checkIn();
    for (size_t i = 0; i < kWidth; i++) pairs += twos[i], triples += threes[i];
    twos = threes = Vec<Rank>{};
    uncounted = 0;
  };
  for (size_t r = 0; r < count; r++) {
    if (seconds[r] < 0) continue;
    const Vec<Rank> secondLow = splat(lows[seconds[r]]), secondEnd = splat(ends[seconds[r]]);
    const Vec<Rank> thirdLow = splat(lows[thirds[r]]), thirdEnd = splat(ends[thirds[r]]);
    const auto compare = [&](size_t at, Vec<Rank> isNeighbour) {
      const Vec<Rank> second = load(seconds + at), third = load(thirds + at);
      const Vec<Rank> two = ~(secondLow > second) & (secondEnd > second) & isNeighbour;
      twos -= two;
      threes -= ~(thirdLow > third) & (thirdEnd > third) & two;
    };
    const size_t end = ends[r];
    size_t at = r + 1;
    for (; at + kWidth <= end; at += kWidth) compare(at, splat<Rank>(-1));
    compare(at, splat<Rank>(end - at) > lane);
    // Before a lane's count can overflow.
    uncounted += (end - r) / kWidth + 1;
    if (uncounted > 1 << 14) collect();
  }
  collect();
  return std::log(pairs / triples);
}

}  // namespace

double sampleEntropy(const double* sorted, const uint64_t* times, size_t count, double radius,
                     const Job& job) {
  const bool isShort = count <= std::numeric_limits<int16_t>::max();
  return (isShort ? entropyByRanks<int16_t> : entropyByRanks<int32_t>)(sorted, times, count, radius, job);
}

}  // namespace exg::EXG_ISA
