// What linear classifiers need beside matrix products.

#include <algorithm>

#include "kernels/simd.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {

// out = data weightsᵀ + intercepts. Unlike a general product, an epoch's scores don't depend on the batch's
// size.
void scoreEpochs(const Args& args, Job& job) {
  const auto intercepts = args.array<const double>("intercepts");
  const size_t epochs = args.size("epochs"), size = args.size("size"), classes = intercepts.size;
  require(size > 0 && classes > 0, "there is nothing to score");
  const auto data = args.array<const double>("data", product(epochs, size));
  const auto weights = args.array<const double>("weights", product(classes, size));
  const auto out = args.array<double>("out", product(epochs, classes));
  job.parallelRanges(epochs, divideUp(1 << 17, weights.size), [&](size_t first, size_t count) {
    for (size_t epoch = first; epoch < first + count; epoch++) {
      for (size_t k = 0; k < classes; k++)
        out[epoch * classes + k] = dot(&data[epoch * size], &weights[k * size], size) + intercepts[k];
    }
  });
}

// Replaces each row b of `sides` by the x with matrix x = b, and the lower triangle of `matrix` by its
// Cholesky factor.
void solvePositive(const Args& args, Job& job) {
  constexpr size_t kBlock = 32;
  const size_t n = args.size("size");
  const auto matrix = args.array<double>("matrix", product(n, n));
  const auto sides = args.array<double>("sides");
  require(n > 0 && sides.size % n == 0, "the sides do not fit the matrix");
  const auto eliminate = [&](double* row, size_t from, size_t to) {
    for (size_t j = from; j < to; j++) row[j] = (row[j] - dot(row, &matrix[j * n], j)) / matrix[j * n + j];
  };
  for (size_t from = 0; from < n; from += kBlock) {
    const size_t to = std::min(from + kBlock, n);
    for (size_t i = from; i < to; i++) {
      double* const row = &matrix[i * n];
      eliminate(row, from, i);
      row[i] = std::sqrt(row[i] - dot(row, row, i));
      if (!(row[i] > 0)) fail("EXG_NON_FINITE", "A matrix has values that are too large to work with.");
    }
    job.progressUpTo(static_cast<double>(to) / n);
    job.parallelRanges(n - to, 64, [&](size_t first, size_t count) {
      for (size_t i = to + first; i < to + first + count; i++) eliminate(&matrix[i * n], from, to);
    });
  }
  job.parallel(sides.size / n, [&](size_t side) {
    double* const x = &sides[side * n];
    eliminate(x, 0, n);
    for (size_t i = n; i-- > 0;) {
      const double own = x[i] /= matrix[i * n + i];
      for (size_t j = 0; j < i; j++) x[j] -= own * matrix[i * n + j];
    }
  });
}

}  // namespace exg::EXG_ISA
