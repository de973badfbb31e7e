#pragma once

#include "kernels/resample/band_split.h"
#include "kernels/resample/band_store.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {

// One channel's two passes over its blocks. The first keeps their inner bands and collects the edge band; the
// second joins them again.
template <typename T>
class Passes {
 public:
  using Vectors = ComplexVec<T>*;

  // What the first pass leaves for the second.
  struct Findings {
    Vectors period;   // The edge band.
    double* centres;  // Each block's level.
    // Block b's inner band begins b + 1 strides into the store. Without `isKept`, it has room for just two,
    // and the second pass works the bands out anew.
    BandStore<T> store;
    size_t stride;
    bool isKept;
  };
  // `padded` has the signal's first sample at `origin`, and in a layout without a mirror it is one period.
  // `seam` has the samples of the seam's block, which the filter before has been applied to.
  struct Input {
    const Reader &padded, &seam;
    size_t origin;
  };

  Passes(const BlockLayout& layout, const BandSplit<T>& split, Findings findings, Input input);

  // The first pass, for blocks 2 × `pair` and the next. `cutEdge` ends it.
  void analyse(size_t pair);
  void cutEdge();
  // Writes the outputs of each stretch in turn. With `filters`, they go through the filter after the
  // resampler as if the signal went on beyond its ends.
  void synthesise(std::initializer_list<Stretch> stretches, bool filters, Sink& sink);

  // The largest magnitude so far.
  double peak() const { return peak_; }

 private:
  static constexpr size_t L = kLanes<T>;

  typename BandStore<T>::Cursor innerOf(size_t block, size_t half) const;
  Vectors ticksOf(size_t half) const { return &edges_[2 * half * split_.edgeSize()]; }
  Vectors spareOf(size_t half) const { return ticksOf(half) + split_.edgeSize(); }

  void transform(const size_t (&blocks)[2]);
  void fill(size_t block, size_t half);
  void collectEdge(size_t block, size_t half);
  void mirrorRight(size_t block, size_t half);
  void emit(const BlockOutputs (&pair)[2], bool filters, Sink& sink);

  const BlockLayout& layout_;
  const BandSplit<T>& split_;
  const Findings findings_;
  const Input input_;
  const Scratch<ComplexVec<T>> samples_, bins_, edges_;
  double peak_ = 0;
};

}  // namespace exg::EXG_ISA
