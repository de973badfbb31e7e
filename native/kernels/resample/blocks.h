#pragma once

// How FFT resampling cuts a signal into overlapping blocks. band_split.h says why it may.

#include <cstdint>
#include <optional>

#include "kernels/resample/stage.h"

namespace exg::EXG_ISA {

// A block's lengths, in ticks. A tick is `decimation` samples of the signal, and one of its edge band.
struct BlockShape {
  size_t decimation, ticks;
  size_t reach;   // Of the filters that part the bands.
  size_t margin;  // What a block shares with each neighbour: that reach, and that of the filters taken in.
  size_t grid;    // The samples of a block on its way out.

  size_t hop() const { return ticks - 2 * margin; }
  size_t samples() const { return ticks * decimation; }
};

// A block gives `count` ticks of the edge band from `first` on, and reads `margin` more each way.
struct Block {
  int64_t first;
  size_t count, margin;
};

// Some outputs that fall in one block, and the first one's distance from the block's start in samples.
struct BlockOutputs {
  size_t block, count;
  double position;
};

inline double gainOf(const FirSpec* filter) { return filter ? filter->gain : 1; }

// Of the filters that are taken in, in input samples.
size_t filterReach(const FftResampleSpec& spec);

// Where the blocks lie. Ticks count from the first sample that is not padding, and wrap round.
//
// The first blocks have the outputs, and the rest go on through the padding, for its edge band. But padding
// that mirrors the signal has the mirror image of its edge band. Then one more block is enough, on the seam
// where the two paddings meet, and the cost is that of the signal, however long its padding.
class BlockLayout {
 public:
  // The cheapest layout for vectors of `lanes`; none if the lengths are tiny or awkward.
  static std::optional<BlockLayout> choose(const FftResampleSpec& spec, size_t lanes, bool precise);

  // Tick -t mirrors tick t, for t up to `left`. Tick t mirrors the point `shift` samples after tick `sum` -
  // t, for t from `firstRight` to `lastRight`.
  struct Mirror {
    int64_t left, firstRight, lastRight, sum;
    size_t shift;
  };

  FftResampleSpec spec;
  BlockShape shape;
  size_t period;  // The ticks of the padded signal.
  size_t outputBlocks, blocks;
  std::optional<Mirror> mirror;

  size_t pairs() const { return (blocks + 1) / 2; }
  // A block's last bin that is not above the wall, and the most outputs that fall in it.
  size_t cutoff() const;
  size_t mostOutputs() const;

  Block block(size_t index) const;
  bool isSeam(size_t index) const { return mirror && index == outputBlocks; }
  size_t wrap(int64_t tick) const;
  // The outputs from `first` on that fall in its block, and come before `end`.
  BlockOutputs outputsFrom(size_t first, size_t end) const;

 private:
  BlockLayout(const FftResampleSpec& spec, BlockShape shape);
  static std::optional<BlockLayout> chooseTicks(const FftResampleSpec& spec, size_t lanes, bool precise,
                                                size_t decimation);
  int64_t tickOfOutput(size_t output) const;
  double cost(size_t lanes) const;

  int64_t origin_, end_;  // The ticks that hold the signal and its outputs.
  double cost_ = 0;
};

}  // namespace exg::EXG_ISA
