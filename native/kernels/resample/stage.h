#pragma once

#include <memory>

#include "kernels/signal.h"

namespace exg::EXG_ISA {

// MNE's FFT resampling: pad, take the signal as periodic, cut or extend its spectrum, and trim.
struct FftResampleSpec {
  size_t length;
  size_t padBefore, paddedLength;
  size_t skip, outputLength, resampledLength;  // Of `resampledLength` samples, those from `skip` on are kept.
  Pad pad;
};

std::unique_ptr<Stage> makeFftResampleStage(const FftResampleSpec& spec);

}  // namespace exg::EXG_ISA
