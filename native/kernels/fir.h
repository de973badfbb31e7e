#pragma once

#include <memory>
#include <vector>

#include "kernels/signal.h"

namespace exg::EXG_ISA {

struct FirSpec {
  std::vector<double> taps;
  size_t delay;  // y[i] = Σ taps[k] x[i + delay - k]
  Pad pad;
  size_t reach;  // Of the padding; never more than the signal's length less one.
  double gain;   // The sum of the taps.
};

// Such a filter has a real gain, and keeps the symmetry of odd padding.
bool isZeroPhase(const FirSpec& filter);

// Overlap-save filtering of `length` samples, which gives only `outputs`. `spec` must outlive the stage.
std::unique_ptr<Stage> makeFirStage(const FirSpec& spec, size_t length, Stretch outputs);

}  // namespace exg::EXG_ISA
