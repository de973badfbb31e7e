#pragma once

// Lists of candidates, and the local medians that the rules for beats go by.

#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/ecg/candidates.h"
#include "kernels/simd.h"

namespace exg::EXG_ISA {

using Indices = std::vector<size_t>;

// The mean of the values that would be at the places `low` and `high` if the first `count` were sorted. For
// so few, counting in vectors is quicker than sorting, whose branches can't be predicted.
template <size_t kSize>
double meanOfRanks(const double (&values)[kSize], size_t count, size_t low, size_t high) {
  constexpr size_t kWidth = kLanes<double>;
  static_assert(kSize % kWidth == 0);
  const Vec<double> least = splat(-HUGE_VAL);
  Vec<double> lows = least, highs = least, place{};
  for (size_t lane = 0; lane < kWidth; lane++) place[lane] = static_cast<double>(lane);
  for (size_t i = 0; i < count; i += kWidth, place += static_cast<double>(kWidth)) {
    const Vec<double> own = place < static_cast<double>(count) ? load(values + i) : least;
    decltype(own < own) below{};
    for (size_t j = 0; j < count; j++) below -= values[j] < own;
    lows = ((below <= static_cast<int>(low)) & (own > lows)) ? own : lows;
    highs = ((below <= static_cast<int>(high)) & (own > highs)) ? own : highs;
  }
  double a = lows[0], b = highs[0];
  for (size_t lane = 1; lane < kWidth; lane++) a = std::max(a, +lows[lane]), b = std::max(b, +highs[lane]);
  return low == high ? a : a / 2 + b / 2;
}

// Of value(i) for the `count` indices in [0, size) that are nearest to `centre`; 0 if there are none.
template <typename Value>
double medianAround(size_t centre, size_t count, size_t size, Value&& value) {
  double values[32] = {};
  count = std::min({count, size, std::size(values)});
  if (count == 0) return 0;
  const size_t first = std::min(centre - std::min(centre, count / 2), size - count);
  for (size_t i = 0; i < count; i++) values[i] = value(first + i);
  return meanOfRanks(values, count, (count - 1) / 2, count / 2);
}

inline size_t placeOf(const Indices& list, size_t index) {
  return static_cast<size_t>(std::lower_bound(list.begin(), list.end(), index) - list.begin());
}

}  // namespace exg::EXG_ISA
