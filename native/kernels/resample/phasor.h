#pragma once

#include "kernels/fft.h"

namespace exg::EXG_ISA {

// Gives vector after vector the factors on bins that move a block forward by `turns` of its length.
template <typename T>
class Phasor {
 public:
  Phasor(double turns, size_t firstVector)
      : stride_(turn(turns * (kFine * L))), power_(turn(turns * static_cast<double>(firstVector * L))) {
    const Complex<double> step = turn(turns);
    Complex<double> power{1, 0};
    for (ComplexVec<T>& fine : fine_) {
      for (size_t lane = 0; lane < L; lane++, power = power * step) setLane<T>(fine, lane, power);
    }
  }

  // The running power stays in float64.
  EXG_INLINE ComplexVec<T> next() {
    if (at_ == kFine) power_ = power_ * stride_, at_ = 0;
    if (at_ == 0) coarse_ = {static_cast<T>(power_.r), static_cast<T>(power_.i)};
    return fine_[at_++] * coarse_;
  }

 private:
  static constexpr size_t L = kLanes<T>, kFine = 8;

  static Complex<double> turn(double turns) {
    return {std::cos(2 * M_PI * turns), std::sin(2 * M_PI * turns)};
  }

  Complex<double> stride_, power_;
  ComplexVec<T> fine_[kFine];
  Complex<T> coarse_{};
  size_t at_ = 0;
};

}  // namespace exg::EXG_ISA
