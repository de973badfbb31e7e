#include "kernels/order_statistics.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>

namespace exg::EXG_ISA {
namespace {

constexpr int kBinBits = 14;

// The bits of a float as a whole number of the same order.
uint32_t keyOf(float value) {
  uint32_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits ^ (static_cast<uint32_t>(static_cast<int32_t>(bits) >> 31) | 0x80000000u);
}

uint32_t binOf(float value) { return keyOf(value) >> (32 - kBinBits); }

// Ordered by key, so that a NaN can't lead the selection out of bounds.
double valueAt(float* values, size_t count, double position) {
  const auto isLess = [](float a, float b) { return keyOf(a) < keyOf(b); };
  const size_t below = std::min(static_cast<size_t>(position), count - 1);
  std::nth_element(values, values + below, values + count, isLess);
  const double low = values[below], part = position - static_cast<double>(below);
  if (part == 0 || below + 1 == count) return low;
  return low + part * (*std::min_element(values + below + 1, values + count, isLess) - low);
}

}  // namespace

double quantilePosition(double q, size_t count) {
  const auto n = static_cast<double>(count);
  return std::clamp(q * n - 0.5, 0.0, n - 1);
}

double quantileInPlace(float* values, size_t count, double q) {
  return valueAt(values, count, quantilePosition(q, count));
}

Quantiles::Quantiles(const float* values, size_t count)
    : values_(values), count_(count), upTo_(size_t{1} << kBinBits) {
  for (size_t i = 0; i < count; i++) upTo_[binOf(values[i])]++;
  std::partial_sum(upTo_.begin(), upTo_.end(), upTo_.begin());
}

double Quantiles::at(double q) const {
  const double position = quantilePosition(q, count_);
  const auto binAt = [&](double rank) {
    return static_cast<uint32_t>(std::upper_bound(upTo_.begin(), upTo_.end(), static_cast<size_t>(rank)) -
                                 upTo_.begin());
  };
  const uint32_t first = binAt(std::floor(position)), last = binAt(std::ceil(position));
  const size_t before = first > 0 ? upTo_[first - 1] : 0, wanted = upTo_[last] - before;
  std::vector<float> near(wanted);
  for (size_t i = 0, found = 0; i < count_ && found < wanted; i++) {
    near[found] = values_[i];
    found += binOf(values_[i]) - first <= last - first;
  }
  return valueAt(near.data(), wanted, position - static_cast<double>(before));
}

double medianDeviation(const float* values, size_t count, double median, float* work) {
  const auto centre = static_cast<float>(median);
  for (size_t i = 0; i < count; i++) work[i] = std::abs(values[i] - centre);
  return count < (size_t{1} << (kBinBits - 2)) ? quantileInPlace(work, count, 0.5)
                                               : Quantiles(work, count).at(0.5);
}

}  // namespace exg::EXG_ISA
