#pragma once

// FFT resampling is a brick wall at the lower Nyquist frequency, so each output depends on every input. But
// the wall is the sum of two filters:
//
//   the inner band, which rolls off smoothly just below the wall. Its reach is short, so blocks can do it.
//   the edge band, the rest. It reaches everywhere, but is narrow: one complex sample a tick holds it.
//
// Only the edge band goes through a transform of the whole length. Blocks take it out and put it back.
// A zero-phase filter on either side of the resampler is one more factor on the blocks' bins.

#include <vector>

#include "kernels/convolver.h"
#include "kernels/ordered_fft.h"
#include "kernels/resample/band_store.h"
#include "kernels/resample/blocks.h"
#include "kernels/resample/interpolator.h"

namespace exg::EXG_ISA {

// The transforms and weights for one pair of lengths. Two blocks go through them at a time, as the real and
// the imaginary part of one signal; index 0 is the real part's.
template <typename T>
class BandSplit {
 public:
  using Vectors = ComplexVec<T>*;
  using Inner = typename BandStore<T>::Cursor;

  // Of the layout, only its period, its shape, the resampler's two lengths and its filters count.
  explicit BandSplit(const BlockLayout& layout);

  // The complex vectors of a block's inner band, of its ticks, and of a pair's samples or bins.
  size_t innerSize() const { return divideUp(cutoff_ + 1, L); }
  size_t edgeSize() const { return edgeFft_.vectors(); }
  size_t workSize() const { return std::max(blockFft_.vectors(), gridFft_.vectors()); }
  const Interpolator<T>& interpolator() const { return interpolator_; }
  size_t bytes() const;

  // Turns a pair's samples into `bins`, and keeps each block's inner band. It uses `samples` up.
  void analyse(Vectors samples, Vectors bins, const Inner (&inner)[2]) const;
  // The edge band of one of those blocks, `shift` samples after each tick. With `filters`, it goes through
  // the filter before the resampler. `spare` has `edgeSize()` vectors.
  void takeEdge(const ComplexVec<T>* bins, size_t half, size_t shift, bool filters, Vectors spare,
                Vectors ticks) const;
  // Applies the wall to the edge band of the whole period.
  void cutEdge(Vectors period) const { wall_.convolve(period); }

  // What a block's outputs are made of.
  struct Bands {
    Inner inner;
    Vectors ticks, spare;  // Each has `edgeSize()` vectors, and is used up.
    double position;       // Of the first output.
  };
  // Joins the bands of two blocks on the Interpolator's grid. With `filters`, they go through the filter
  // after the resampler.
  void synthesise(const Bands (&blocks)[2], bool filters, Vectors bins, Vectors grid) const;

 private:
  static constexpr size_t L = kLanes<T>;
  // An inner band's weights begin with bin 0.
  struct Weights {
    std::vector<Vec<T>> taken, inner, restored;
  };

  size_t cutoff_;
  // The vectors of bins from which the edge band is taken and restored, and the one at which both end.
  size_t firstTaken_, firstRestored_, end_;
  OrderedFft<T> blockFft_, edgeFft_, gridFft_;
  Convolver<T> wall_;
  Interpolator<T> interpolator_;
  Weights weights_[2];  // For each value of `filters`.
};

}  // namespace exg::EXG_ISA
