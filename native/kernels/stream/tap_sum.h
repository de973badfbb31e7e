#pragma once

#include "kernels/simd.h"

namespace exg::EXG_ISA {

// The number of taps must be a multiple of this.
constexpr size_t kTapGroup = 3;

// Neighbouring strips of channels at one time, in whole cache lines.
constexpr size_t kBand = 4;
template <typename T>
struct alignas(64) BandRow {
  Vec<T> strips[kBand];
};

// out[i × stride] = Σ taps[k] × x[i + k] in the first `strips` strips, with its own taps in each lane. If
// those are not all, it may write the next one too. `out` need not be aligned. Every output sums in the same
// order, whatever `count` is.
template <typename T>
void tapSum(const BandRow<T>* x, const BandRow<T>* taps, size_t tapCount, size_t strips, size_t count, T* out,
            size_t stride);

}  // namespace exg::EXG_ISA
