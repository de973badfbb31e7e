#pragma once

#include <cstddef>

namespace exg::EXG_ISA {

struct Eigen3 {
  double values[3];   // In no order.
  double vectors[9];  // As rows.
};

// Decomposes `count` symmetric 3 × 3 matrices with no negative eigenvalue, several at once.
void decomposeMany(const double* matrices, size_t count, Eigen3* out);

}  // namespace exg::EXG_ISA
