#pragma once

// Searches for the matrix that makes whitened samples independent. They see the samples through `measure`
// alone.

#include <functional>

#include "kernels/ica/moments.h"
#include "kernels/ica/square.h"

namespace exg::EXG_ISA::ica {

struct Problem {
  std::function<Moments(const Square& unmixing)> measure;
  Square start;     // Orthogonal.
  double variance;  // The mean square of each whitened component.
  size_t maxIterations;
  double tolerance;
};

struct Solution {
  Square unmixing;
  size_t iterations;
  bool hasConverged;
};

// Hyvärinen (1999), "Fast and robust fixed-point algorithms for independent component analysis": the
// symmetric form, with log cosh. It stops when every row turns so little that 1 - |cos| is below the
// tolerance.
Solution fastIca(const Problem& problem);

// Ablin, Cardoso and Gramfort (2018), "Faster ICA under orthogonal constraint" and, without the constraint,
// "Faster independent component analysis by preconditioning with Hessian approximations", there on the
// densities of extended Infomax (Lee, Girolami and Sejnowski, 1999). It stops when the relative gradient is
// below the tolerance.
Solution picard(const Problem& problem, bool isOrthogonal);

}  // namespace exg::EXG_ISA::ica
