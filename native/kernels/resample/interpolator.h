#pragma once

#include <cstdint>
#include <type_traits>
#include <vector>

#include "kernels/fft.h"

namespace exg::EXG_ISA {

// Reads oversampled signals between their samples with a short Kaiser-Bessel kernel, as non-uniform FFTs do
// (Jackson et al. 1991; shape parameter from Beatty et al. 2005). Their spectra must first be multiplied by
// `correction`. The error is then that of rounding to T, or about 1e-12 for double.
template <typename T>
class Interpolator {
 public:
  static constexpr double kOversampling = std::is_same_v<T, float> ? 1.7 : 1.5;

  // For up to `count` outputs, `step` / `unit` samples apart. If that is 1, the samples are the outputs, and
  // need no oversampling.
  Interpolator(size_t step, size_t unit, size_t count);

  bool isIdle() const { return firsts_.empty(); }
  // The inverse of the kernel's spectrum at `frequency`, in cycles a sample.
  double correction(double frequency) const;
  // The position of the first output.
  size_t lead() const { return isIdle() ? 0 : kWidth / 2 - 1; }
  // The most outputs of one signal, in whole vectors.
  size_t pitch() const { return firsts_.size(); }
  size_t bytes() const { return pitch() * (sizeof(uint16_t) + kWidth * sizeof(T)); }

  // The real and the imaginary part of `grid` each get a row of `pitch()` in `out`, with `count` outputs.
  // Returns the magnitude whose rounding is as large as theirs here, since the correction lifts the highest
  // tones fivefold.
  double interpolate(const ComplexVec<T>* grid, size_t count, T* out) const;

 private:
  static constexpr size_t L = kLanes<T>, kWidth = std::is_same_v<T, float> ? 8 : 16;
  static double shapeParameter();

  // For each run of outputs, the vector of the grid that it starts in; for each output, its first sample from
  // there, and its taps.
  std::vector<size_t> bases_;
  std::vector<uint16_t> firsts_;
  std::vector<Vec<T>> taps_;
};

}  // namespace exg::EXG_ISA
