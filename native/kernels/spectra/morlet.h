#pragma once

#include "kernels/fft.h"
#include "kernels/spectra/row_lanes.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {

// In samples: `freq` in cycles for each, the Gaussian's `sigma`, and the `reach` to either side of the
// centre.
struct Wavelet {
  double freq, sigma;
  size_t reach;
  bool hasZeroMean;
};

// Convolves a row in each lane with Morlet wavelets, and keeps every `decim`th sample.
class MorletBank {
 public:
  MorletBank(size_t times, size_t decim, size_t wavelets, size_t longestReach);

  // Each wavelet must be set once; different ones may be set at the same time.
  void setWavelet(size_t index, const Wavelet& wavelet);

  // The entries of `spectrum` and of `result`.
  size_t length() const { return forward_.length(); }
  void transform(const RowLanes& rows, ComplexVec<double>* spectrum) const;
  // The kept samples come first in `result`.
  void convolve(const ComplexVec<double>* spectrum, size_t index, ComplexVec<double>* result) const;

 private:
  size_t times_, decim_, folds_;
  LaneFft<double> inverse_, forward_;
  // A centred wavelet is Hermitian, so its spectrum is real.
  Scratch<double> responses_;
};

}  // namespace exg::EXG_ISA
