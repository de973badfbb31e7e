#pragma once

#include <vector>

#include "kernels/scrambled_fft.h"

namespace exg::EXG_ISA {

// Circular convolution of two real blocks at once, as the real and imaginary parts of one complex signal.
//
// Transforms vectorise across signals only. But consecutive samples in the lanes are the signal's
// polyphase parts, and their transforms are all but the last radix of the whole one. So blocks go in and out
// in their natural order, and a single channel fills the vectors.
template <typename T>
class Convolver {
 public:
  // `length` is a multiple of the square of the lane count, and at least `taps.size()`.
  Convolver(const std::vector<double>& taps, size_t length);
  // From the gain of each bin. Unless those are symmetric, the two blocks mix, as the parts of one signal.
  explicit Convolver(const std::vector<Complex<double>>& response);

  // The length that filters `samples` samples soonest.
  static size_t bestLength(size_t taps, size_t samples);

  // `blocks` has length / lanes entries.
  void convolve(ComplexVec<T>* blocks) const;

  size_t length() const { return fft_.length() * kLanes<T>; }
  size_t bytes() const { return factors_.size() * sizeof(factors_[0]) + fft_.bytes(); }

 private:
  ScrambledFft<T> fft_;
  // For each square of bins: its twiddles, then its part of the filter's spectrum.
  std::vector<ComplexVec<T>> factors_;
};

}  // namespace exg::EXG_ISA
