#pragma once

#include "kernels/resample/band_split.h"

namespace exg::EXG_ISA {

// Resamples one padded channel, and returns the magnitude that bounds its rounding, as Stage::apply does.
template <typename T>
double resampleInBlocks(const BlockLayout& layout, const BandSplit<T>& split, const Reader& padded,
                        Sink& sink);

}  // namespace exg::EXG_ISA
