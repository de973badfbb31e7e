#pragma once

// Exact quantiles in linear time.

#include <cstddef>
#include <vector>

namespace exg::EXG_ISA {

// Where quantile q lies among `count` sorted values, by Hazen's rule, which is MATLAB's.
double quantilePosition(double q, size_t count);

// The quantile of a few values, which it reorders. There must be at least one, and no NaN.
double quantileInPlace(float* values, size_t count, double q);

// Quantiles of many values: a histogram of their leading bits tells which few have to be looked at.
class Quantiles {
 public:
  // There must be at least one value, and they must outlive this.
  Quantiles(const float* values, size_t count);
  double at(double q) const;

 private:
  const float* values_;
  size_t count_;
  std::vector<size_t> upTo_;  // For each bin, the values in it and in those before.
};

// The median distance from `median`. `work` has room for `count` values, and may be `values`.
double medianDeviation(const float* values, size_t count, double median, float* work);

}  // namespace exg::EXG_ISA
