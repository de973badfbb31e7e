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
  static constexpr double kOversampling = 1.5;

  // For up to `count` outputs, `step` / `unit` samples apart. If that is 1, it only copies, and needs no
  // oversampling.
  Interpolator(size_t step, size_t unit, size_t count);

  // The inverse of the kernel's spectrum at `frequency`, in cycles a sample.
  double correction(double frequency) const;
  // The position of the first output.
  size_t lead() const { return weights_.empty() ? 0 : kWidth / 2 - 1; }
  // The most outputs of one signal, in whole vectors.
  size_t pitch() const { return pitch_; }
  size_t bytes() const { return weights_.size() * sizeof(weights_[0]); }

  // Each lane is a signal, those of the real parts first, and gets a row of `pitch()` in `out`. Returns the
  // magnitude whose rounding is as large as theirs here, since the correction lifts the highest tones
  // twelvefold.
  double interpolate(const ComplexVec<T>* signals, T* out) const;

 private:
  static constexpr size_t kWidth = std::is_same_v<T, float> ? 10 : 16;
  static double shapeParameter();

  struct Weights {
    uint32_t first;
    T taps[kWidth];
  };

  size_t pitch_;
  std::vector<Weights> weights_;
};

}  // namespace exg::EXG_ISA
