#pragma once

// Lists of candidates, and the local medians that the rules for beats go by.

#include <algorithm>
#include <vector>

#include "kernels/ecg/candidates.h"

namespace exg::EXG_ISA {

using Indices = std::vector<size_t>;

// Of value(i) for the `count` indices in [0, size) that are nearest to `centre`; 0 if there are none.
template <typename Value>
double medianAround(size_t centre, size_t count, size_t size, Value&& value) {
  double values[32];
  count = std::min({count, size, std::size(values)});
  if (count == 0) return 0;
  const size_t first = std::min(centre - std::min(centre, count / 2), size - count);
  for (size_t i = 0; i < count; i++) values[i] = value(first + i);
  std::sort(values, values + count);
  return values[(count - 1) / 2] / 2 + values[count / 2] / 2;
}

inline size_t placeOf(const Indices& list, size_t index) {
  return static_cast<size_t>(std::lower_bound(list.begin(), list.end(), index) - list.begin());
}

}  // namespace exg::EXG_ISA
