#pragma once

// A matrix times channels of samples. Unlike a general product, it takes float32, picks rows, and can reduce
// each three results to their magnitude before they leave the registers.

#include "kernels/simd.h"

namespace exg::EXG_ISA {

// The samples of all channels at this many times lie together, in a panel.
constexpr size_t kPanel = 4 * kLanes<double>;

// Packs `count` samples of one channel into as many panels as they need, with zeros after them.
// Returns false if one is not finite.
template <typename T>
bool packChannel(const T* samples, size_t count, size_t channel, size_t channels, double* panels);

struct Mix {
  const double* matrix;  // [rows, channels]
  const double* bias;    // Added to each row's result; may be null.
  size_t rows, channels;
  bool takesMagnitude;       // Rows 3i, 3i + 1 and 3i + 2 then give result i.
  size_t stride = channels;  // Of the matrix.
};

// Writes the results for `count` packed samples; result i goes to out[i] + column.
template <typename T>
void mixPanels(const Mix& mix, const double* panels, size_t count, T* const* out, size_t column);

// For a matrix of up to this many rows, packing would take longer than the products.
constexpr size_t kFewRows = 12;
constexpr size_t kUnpackedStretch = 1024;

// The same sums straight from `channels`, for samples [start, start + count), where `count` is at most
// kUnpackedStretch. `sums` is [rows, kUnpackedStretch]. It takes no magnitudes.
template <typename T>
void mixUnpacked(const Mix& mix, const T* const* channels, size_t start, size_t count, double* sums);

}  // namespace exg::EXG_ISA
