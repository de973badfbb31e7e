#pragma once

// Moves samples between a block of either layout and a strip: a few channels in the lanes, one entry for each
// time.

#include "kernels/fft.h"
#include "runtime/processor.h"

namespace exg::EXG_ISA {

// strip[i × stride] gets channels [channel, channel + lanes) at time `start` + i. Lanes past the last channel
// get 0.
template <typename W>
void gatherStrip(const Block& block, size_t channel, size_t start, size_t count, Vec<W>* strip,
                 size_t stride = 1);

template <typename W>
void scatterStrip(const Vec<W>* strip, size_t stride, size_t channel, size_t start, size_t count,
                  const Block& block);

// Two float64 vectors of channels. As the parts of a complex vector, they share transforms with a real
// filter.
using Frame = ComplexVec<double>;
constexpr size_t kFrameChannels = 2 * kLanes<double>;

inline void gatherFrames(const Block& block, size_t channel, size_t start, size_t count, Frame* frames) {
  gatherStrip<double>(block, channel, start, count, &frames->r, 2);
  gatherStrip<double>(block, channel + kLanes<double>, start, count, &frames->i, 2);
}

inline void scatterFrames(const Frame* frames, size_t channel, size_t start, size_t count,
                          const Block& block) {
  scatterStrip<double>(&frames->r, 2, channel, start, count, block);
  scatterStrip<double>(&frames->i, 2, channel + kLanes<double>, start, count, block);
}

EXG_INLINE Frame scaled(const Frame& frame, double factor) { return {frame.r * factor, frame.i * factor}; }

// The index of the first NaN or infinity from `from` on, or `length`.
template <typename T>
size_t nextNonFinite(const T* samples, size_t from, size_t length);

}  // namespace exg::EXG_ISA
