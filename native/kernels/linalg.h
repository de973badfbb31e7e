#pragma once

// The one door to Eigen, so that each of its algorithms is compiled once. Matrices are row-major and packed.

#include <cstddef>
#include <vector>

namespace exg::EXG_ISA {

// A matrix in someone else's memory, possibly to be read as its transpose.
struct MatrixView {
  const double* data;
  size_t rows, columns;  // As stored.
  size_t stride = columns;
  bool isTransposed = false;

  MatrixView transposed() const { return {data, rows, columns, stride, !isTransposed}; }
  size_t height() const { return isTransposed ? columns : rows; }
  size_t width() const { return isTransposed ? rows : columns; }
};

// out = a b
void multiply(const MatrixView& a, const MatrixView& b, double* out);

// Replaces a square matrix a by a lower triangular one, l, with l lᵀ = a aᵀ.
void triangulate(double* square, size_t size);

// Copies the lower triangle of a square matrix to the upper.
void mirrorLower(double* square, size_t size);

// The eigenvalues of a symmetric matrix from the largest down, and their unit vectors as rows.
// Only the lower triangle is read.
void eigenSymmetric(const double* matrix, size_t size, double* values, double* vectors);

// The same for 3 × 3, without allocating.
void eigenSymmetric3(const double* matrix, double* values, double* vectors);

}  // namespace exg::EXG_ISA
