#pragma once

#include "kernels/fft.h"
#include "kernels/lazy_plan.h"
#include "kernels/resample/stage.h"

namespace exg::EXG_ISA {

// FFT resampling by one transform each way, in float64: for short signals, and the awkward padded lengths
// that an explicit npad gives.
class WholeResampler {
 public:
  explicit WholeResampler(const FftResampleSpec& spec) : spec_(spec) {}

  // A constant passes unchanged, so `centre` stays out of the transforms.
  void resample(const Reader& padded, double centre, Sink& sink) const;

 private:
  FftResampleSpec spec_;
  LazyPlan<RealFft> forward_, inverse_;
};

}  // namespace exg::EXG_ISA
