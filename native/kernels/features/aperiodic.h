#pragma once

// A spectrum as a power law with Gaussian peaks on it (Donoghue et al. 2020), by the rules of specparam 2.0.

#include "kernels/features/bounded_fit.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {

struct PeakSettings {
  // A peak's standard deviation, in Hz.
  double narrowest, widest;
  size_t mostPeaks;
  // What a peak must exceed: in log10 of power, and in standard deviations of what is left.
  double leastHeight, threshold;
};

struct AperiodicFit {
  double offset, exponent;
  // Of the highest peak; 0 without one.
  double peakFreq, peakPower;
};

// `freqs` are three or more, positive and evenly rising. `levels` is log10 of the power at each.
AperiodicFit fitAperiodic(const Values& freqs, const Values& levels, const PeakSettings& settings,
                          const Job& job);

}  // namespace exg::EXG_ISA
