#pragma once

#include <memory>

#include "kernels/fir.h"

namespace exg::EXG_ISA {

// MNE's FFT resampling: pad, take the signal as periodic, cut or extend its spectrum, and trim.
struct FftResampleSpec {
  size_t length;
  size_t padBefore, paddedLength;
  size_t skip, outputLength, resampledLength;  // Of `resampledLength` samples, those from `skip` on are kept.
  Pad pad;
  // Filters that run just before and just after it, in the same transforms. They must outlive the stage.
  const FirSpec *before = nullptr, *after = nullptr;
};

// Whether the resampler can take these filters in, and gains by it.
bool takesFilters(const FftResampleSpec& spec);

std::unique_ptr<Stage> makeFftResampleStage(const FftResampleSpec& spec);

}  // namespace exg::EXG_ISA
