#pragma once

// Least squares within bounds, by the reflective trust-region method of Branch, Coleman and Li (1999).

#include <functional>
#include <vector>

namespace exg::EXG_ISA {

using Values = std::vector<double>;

struct BoundedProblem {
  // Either may be infinite.
  Values lower, upper;
  // Half the sum of the squared residuals r.
  std::function<double(const Values& x)> cost;
  // Jᵀr and JᵀJ, where `cost` was last called.
  std::function<void(Values& gradient, Values& normal)> linearize;
};

// Goes from `x` to a local minimum. It stops once the cost, x or the gradient changes by less than
// `tolerance`.
Values fitWithinBounds(const BoundedProblem& problem, Values x, double tolerance);

}  // namespace exg::EXG_ISA
