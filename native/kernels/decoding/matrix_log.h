#pragma once

#include <cstddef>
#include <cstdint>

namespace exg::EXG_ISA {

// Takes a covariance c to whitener c whitenerᵀ + fill. `fill` has ones in the directions that `whitener`
// drops.
struct Whitening {
  const double *whitener, *fill;
  size_t size;
};

// The logarithms of `count` whitened covariances, each as its upper triangle row by row. One that is not
// symmetric and positive definite is marked in `faulty`. A matrix gives the same bits whichever others come
// with it.
void whitenedLogs(const Whitening& whitening, const double* matrices, size_t count, double* logs,
                  uint8_t* faulty);

}  // namespace exg::EXG_ISA
