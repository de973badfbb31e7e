#pragma once

// FFT resampling is a brick wall at the lower Nyquist frequency, so each output depends on every input. But
// the wall is the sum of two filters:
//
//   the inner band, which rolls off smoothly just below the wall. Its reach is short, so blocks can do it.
//   the edge band, the rest. It reaches everywhere, but is narrow: one complex sample a tick holds it.
//
// Only the edge band goes through a transform of the whole length. Blocks take it out and put it back.

#include <vector>

#include "kernels/convolver.h"
#include "kernels/resample/blocks.h"
#include "kernels/resample/interpolator.h"

namespace exg::EXG_ISA {

// The transforms and weights for one pair of lengths. Its calls work on a batch: a block in each lane, those
// of the real parts first. Where they part the two, index 0 has the real parts' blocks and 1 the others.
template <typename T>
class BandSplit {
 public:
  static constexpr size_t kBatch = 2 * kLanes<T>;
  using Parted = ComplexVec<T>* const (&)[2];

  BandSplit(size_t from, size_t to, BlockShape shape);

  // The complex vectors of a batch's inner band, and of the working memory of `synthesise`.
  size_t innerSize() const { return 2 * inner_.size(); }
  size_t gridSize() const { return gridFft_.length(); }
  size_t outputPitch() const { return interpolator_.pitch(); }
  size_t bytes() const;

  // Turns the blocks' samples into their spectra, in place, and keeps their inner band.
  void analyse(ComplexVec<T>* blocks, ComplexVec<T>* inner) const;
  // The edge band of those spectra, `shift` samples after each tick.
  void takeEdge(const ComplexVec<T>* spectra, size_t shift, Parted edge) const;
  // Applies the wall to the edge band of the whole period, whose ticks are in the Convolver's order.
  void cutEdge(ComplexVec<T>* period) const { wall_.convolve(period); }
  // Joins both bands, and gives each block a row of outputs that starts at its position. It uses `edge` up,
  // and
  // returns what the Interpolator does.
  double synthesise(const ComplexVec<T>* inner, Parted edge, const double (&positions)[kBatch],
                    ComplexVec<T>* grid, T* out) const;

 private:
  size_t cutoff_;  // A block's last bin that is not above the wall.
  ScrambledFft<T> blockFft_, edgeFft_, gridFft_;
  Convolver<T> wall_;
  Interpolator<T> interpolator_;
  // The weights of bins from 0, from the edge band's first, and from half its width before that.
  std::vector<T> inner_, taken_, restored_;
};

}  // namespace exg::EXG_ISA
