#pragma once

// Exact quantiles in linear time. There must be at least one value; NaN makes the result meaningless.

#include <cstddef>

namespace exg::EXG_ISA {

// Where quantile q lies among `count` sorted values, by Hazen's rule, which is MATLAB's.
double quantilePosition(double q, size_t count);

double quantile(const float* values, size_t count, double q);

// The median distance from `median`. `work` has room for `count` values, and may be `values`.
double medianDeviation(const float* values, size_t count, double median, float* work);

}  // namespace exg::EXG_ISA
