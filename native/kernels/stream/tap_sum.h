#pragma once

#include "kernels/simd.h"

namespace exg::EXG_ISA {

// The number of taps must be a multiple of this.
constexpr size_t kTapGroup = 3;

// out[i × stride] = Σ taps[k] × x[i + k], with its own taps in each lane. `out` need not be aligned.
// Every output sums in the same order, whatever `count` is.
template <typename T>
void tapSum(const Vec<T>* x, const Vec<T>* taps, size_t tapCount, size_t count, T* out, size_t stride);

}  // namespace exg::EXG_ISA
