#pragma once

// Statistics of one window of one channel, and the map that they lead to.

#include <cmath>
#include <cstddef>
#include <utility>

namespace exg::EXG_ISA {

// (x - centre) × gain + offset, kept within [min, max].
struct WindowMap {
  double centre = 0, gain = 1, offset = 0, min = -INFINITY, max = INFINITY;

  bool clips() const { return min > -INFINITY || max < INFINITY; }
};

// That of a constant is exactly its value.
template <typename T>
double meanOf(const T* row, size_t length);

// The sum of (x - mean)².
template <typename T>
double squaresAbout(double mean, const T* row, size_t length);

// The least value and the largest.
template <typename T>
std::pair<double, double> extremesOf(const T* row, size_t length);

// The quantile `q` of |x|, linearly interpolated as NumPy's, or NaN if a value is not finite.
// `scratch` has room for `length` values.
template <typename T>
double magnitudeQuantile(double q, const T* row, size_t length, T* scratch);

// `out` may be `row`. Returns false if a value is not finite, before or after.
template <typename T>
bool applyMap(const WindowMap& map, const T* row, size_t length, T* out);

// The largest magnitude, or NaN if a value is not finite.
template <typename T>
double peakOf(const T* row, size_t length);

}  // namespace exg::EXG_ISA
