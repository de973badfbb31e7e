#pragma once

// The algebra of the small square matrices that ICA iterates on.

#include <cstdint>
#include <vector>

#include "kernels/simd.h"

namespace exg::EXG_ISA::ica {

struct Square {
  explicit Square(size_t size) : size(size), cells(size * size) {}

  double& operator()(size_t i, size_t j) { return cells[i * size + j]; }
  double operator()(size_t i, size_t j) const { return cells[i * size + j]; }
  // Adds factor × other.
  Square& add(double factor, const Square& other);
  double dot(const Square& other) const;
  double largestMagnitude() const;

  size_t size;
  std::vector<double> cells;
};

Square operator*(const Square& a, const Square& b);
Square operator*(double factor, Square a);
Square transposed(const Square& a);
Square inverse(const Square& a);
Square exponential(const Square& a);

// The nearest orthogonal matrix, (a aᵀ)^-½ a.
Square orthogonalised(Square a);

// The numbers of numpy.random.RandomState(seed).normal, so that a seed starts where it does in MNE-Python.
Square randomNormal(size_t size, uint32_t seed);

}  // namespace exg::EXG_ISA::ica
