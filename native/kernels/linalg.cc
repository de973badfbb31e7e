#include "kernels/linalg.h"

// Eigen would size its blocks by this machine's caches, and rounding would differ from one machine to the
// next.
#define EIGEN_NO_CPUID
// Its shortcut for tiny products rounds by where in memory they lie.
#define EIGEN_GEMM_TO_COEFFBASED_THRESHOLD 0
#define EIGEN_NO_DEBUG
#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>

#include "runtime/error.h"

namespace exg::EXG_ISA {
namespace {

// Eigen's own order is column-major, so it sees each of our matrices as its transpose.
using Transpose = Eigen::Map<const Eigen::MatrixXd, Eigen::Unaligned, Eigen::OuterStride<>>;

Transpose stored(const MatrixView& m) {
  return {m.data, static_cast<Eigen::Index>(m.columns), static_cast<Eigen::Index>(m.rows),
          Eigen::OuterStride<>(m.stride)};
}

template <typename Matrix>
void decompose(const double* matrix, Eigen::Index size, double* values, double* vectors) {
  const Matrix symmetric = Eigen::Map<const Matrix>(matrix, size, size).transpose();
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  if (solver.info() != Eigen::Success || !symmetric.allFinite()) {
    fail("EXG_NON_FINITE", "A matrix has values that are not finite, or too large to work with.");
  }
  for (Eigen::Index i = 0; i < size; i++) {
    values[i] = solver.eigenvalues()[size - 1 - i];
    for (Eigen::Index j = 0; j < size; j++) vectors[i * size + j] = solver.eigenvectors()(j, size - 1 - i);
  }
}

}  // namespace

void multiply(const MatrixView& a, const MatrixView& b, double* out) {
  require(a.width() == b.height(), "the matrices do not fit together");
  if (a.height() == 1 && b.width() == 1) {  // So does its dot product.
    *out = 0;
    for (size_t k = 0; k < a.width(); k++)
      *out += a.data[a.isTransposed ? k * a.stride : k] * b.data[b.isTransposed ? k : k * b.stride];
    return;
  }
  Eigen::Map<Eigen::MatrixXd> result(out, b.width(), a.height());
  const Transpose at = stored(a), bt = stored(b);
  if (a.isTransposed && b.isTransposed) {
    result.noalias() = bt.transpose() * at.transpose();
  } else if (a.isTransposed) {
    result.noalias() = bt * at.transpose();
  } else if (b.isTransposed) {
    result.noalias() = bt.transpose() * at;
  } else {
    result.noalias() = bt * at;
  }
}

void triangulate(double* square, size_t size) {
  Eigen::Map<Eigen::MatrixXd> transpose(square, size, size);
  const Eigen::HouseholderQR<Eigen::MatrixXd> qr(transpose);
  transpose = qr.matrixQR().triangularView<Eigen::Upper>();
}

void mirrorLower(double* square, size_t size) {
  for (size_t i = 0; i < size; i++) {
    for (size_t j = 0; j < i; j++) square[j * size + i] = square[i * size + j];
  }
}

void eigenSymmetric(const double* matrix, size_t size, double* values, double* vectors) {
  if (size > 0) decompose<Eigen::MatrixXd>(matrix, size, values, vectors);
}

void eigenSymmetric3(const double* matrix, double* values, double* vectors) {
  decompose<Eigen::Matrix3d>(matrix, 3, values, vectors);
}

}  // namespace exg::EXG_ISA
