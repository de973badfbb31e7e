#pragma once

#include <cstdint>
#include <type_traits>

#include "kernels/simd.h"

namespace exg::EXG_ISA {

// Reads an oversampled signal between its samples with a short Kaiser-Bessel kernel, as non-uniform FFTs do
// (Jackson et al. 1991; shape parameter from Beatty et al. 2005). The signal's spectrum must first be
// multiplied by `correction`. The error is then that of rounding to T, or about 1e-12 for double.
template <typename T>
class Interpolator {
 public:
  static constexpr bool kSingle = std::is_same_v<T, float>;
  static constexpr size_t kWidth = kSingle ? 8 : 16;
  static constexpr double kOversampling = kSingle ? 1.75 : 1.5;
  // Positions are fixed-point numbers with this many bits after the point.
  static constexpr int kFractionBits = 50;

  static const Interpolator& shared();

  // The inverse of the kernel's spectrum at `frequency`, in cycles a sample, up to 0.5 / kOversampling either
  // way.
  EXG_INLINE Vec<T> correction(Vec<T> frequency) const {
    const Vec<T> t = frequency * frequency * T(8 * kOversampling * kOversampling) - T(1);
    Vec<T> sum = splat(correction_[kCorrectionDegree]);
    for (size_t d = kCorrectionDegree; d-- > 0;) sum = sum * t + correction_[d];
    return sum;
  }

  // out[i] is the signal at kWidth / 2 - 1 + position + i × step. `count` is a multiple of the lane count.
  void interpolate(const T* signal, uint64_t position, uint64_t step, size_t count, T* out) const;

 private:
  static constexpr int kPhaseBits = 6;
  static constexpr size_t kDegree = kSingle ? 2 : 4;
  static constexpr size_t kCorrectionDegree = kSingle ? 8 : 18;

  Interpolator();

  // Within each phase, every tap is a polynomial in the rest of the position.
  alignas(64) T taps_[1 << kPhaseBits][kDegree + 1][kWidth];
  T correction_[kCorrectionDegree + 1];
};

}  // namespace exg::EXG_ISA
