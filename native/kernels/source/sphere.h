#pragma once

// The potential of a current dipole on the surface of concentric shells (Rush and Driscoll 1969; Zhang 1995).
// Lengths are in scalp radii, and potentials in units of 1 / (4π × inner conductivity × radius²).

#include <cstddef>
#include <vector>

#include "kernels/simd.h"

namespace exg::EXG_ISA {

// Unit vectors, an array for each axis, padded with zeros to whole blocks.
struct Electrodes {
  static constexpr size_t kBlock = 3 * kLanes<double>;
  Electrodes(const double* directions, size_t count);
  std::vector<double> axis[3];
};

// Term n of the Legendre series has the weight f(n), which tends to a multiple of the one-shell weight
// 2 + 1 / n. That part has a closed form, so only the remainder is summed, as far as each source needs.
class SphereSeries {
 public:
  // Shells go from the inside out. `reach` is the largest eccentricity that will be asked for.
  SphereSeries(const std::vector<double>& radii, const std::vector<double>& conductivities, double reach);

  // Fills `field` with the potentials of unit dipoles along x, then y, then z, each padded as `electrodes`.
  // `weights` is working memory.
  void evaluate(const double* source, const Electrodes& electrodes, std::vector<double>& weights,
                double* field) const;

 private:
  // P'(n) = scale × Q(n), so that Q(n + 1) = step × x × Q(n) - Q(n - 1) takes one product fewer.
  struct Term {
    double remainder, largestToCome, scale, step;
  };

  void weigh(double eccentricity, std::vector<double>& weights) const;

  double limit_ = 1, tolerance_ = 0;
  std::vector<Term> terms_;  // From n = 1.
};

}  // namespace exg::EXG_ISA
