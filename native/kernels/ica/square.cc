#include "kernels/ica/square.h"

#include <algorithm>
#include <cmath>
#include <random>

#include "kernels/linalg.h"

namespace exg::EXG_ISA::ica {
namespace {

// (a aᵀ) to a negative power, and in `condition` its smallest eigenvalue over its largest.
Square powerOfGram(const Square& a, double power, double& condition) {
  std::vector<double> values(a.size);
  Square vectors(a.size);
  eigenSymmetric((a * transposed(a)).cells.data(), a.size, values.data(), vectors.cells.data());
  condition = values.back() / values[0];
  for (size_t i = 0; i < a.size; i++) {
    const double scale = std::pow(std::max({values[i], 1e-16 * values[0], 1e-200}), power / 2);
    for (size_t j = 0; j < a.size; j++) vectors(i, j) *= scale;
  }
  return transposed(vectors) * vectors;
}

}  // namespace

Square& Square::add(double factor, const Square& other) {
  for (size_t i = 0; i < cells.size(); i++) cells[i] += factor * other.cells[i];
  return *this;
}

double Square::dot(const Square& other) const {
  return EXG_ISA::dot(cells.data(), other.cells.data(), cells.size());
}

double Square::largestMagnitude() const {
  double most = 0;
  for (const double cell : cells) most = std::max(most, std::abs(cell));
  return most;
}

Square operator*(const Square& a, const Square& b) {
  Square out(a.size);
  multiply({a.cells.data(), a.size, a.size}, {b.cells.data(), b.size, b.size}, out.cells.data());
  return out;
}

Square operator*(double factor, Square a) {
  for (double& cell : a.cells) cell *= factor;
  return a;
}

Square transposed(const Square& a) {
  Square out(a.size);
  for (size_t i = 0; i < a.size; i++) {
    for (size_t j = 0; j < a.size; j++) out(i, j) = a(j, i);
  }
  return out;
}

Square inverse(const Square& a) {
  double condition;
  return transposed(a) * powerOfGram(a, -1, condition);
}

// Taylor's series of a halved matrix, squared back.
Square exponential(const Square& a) {
  int halvings = 0;
  for (double norm = std::sqrt(a.dot(a)); norm > 0.5 && halvings < 64; norm /= 2) halvings++;
  const Square small = std::ldexp(1.0, -halvings) * a;
  Square sum = small, term = small;
  for (size_t i = 0; i < a.size; i++) sum(i, i) += 1;
  for (int n = 2; n < 20 && term.largestMagnitude() > 1e-17; n++) {
    term = (1.0 / n) * (term * small);
    sum.add(1, term);
  }
  for (; halvings > 0; halvings--) sum = sum * sum;
  return sum;
}

Square orthogonalised(Square a) {
  // Squaring an ill-conditioned matrix costs digits, which another round wins back.
  double condition = 0;
  for (int round = 0; round < 4 && condition < 1e-6; round++) a = powerOfGram(a, -0.5, condition) * a;
  return a;
}

// Marsaglia's polar method, on 53-bit fractions from the Mersenne Twister.
Square randomNormal(size_t size, uint32_t seed) {
  std::mt19937 twister(seed);
  const auto uniform = [&] {
    const uint64_t high = twister() >> 5, low = twister() >> 6;
    return std::ldexp(static_cast<double>(high << 26 | low), -52) - 1;
  };
  Square out(size);
  for (size_t i = 0; i < out.cells.size();) {
    const double u = uniform(), v = uniform(), radius = u * u + v * v;
    if (radius >= 1 || radius == 0) continue;
    const double scale = std::sqrt(-2 * std::log(radius) / radius);
    out.cells[i++] = scale * v;
    if (i < out.cells.size()) out.cells[i++] = scale * u;
  }
  return out;
}

}  // namespace exg::EXG_ISA::ica
