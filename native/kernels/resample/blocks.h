#pragma once

// How FFT resampling cuts a signal into overlapping blocks. band_split.h says why it may.

#include <cstdint>
#include <optional>

#include "kernels/resample/stage.h"

namespace exg::EXG_ISA {

// A block's lengths, in ticks. A tick is `decimation` samples of the signal, and one of its edge band.
struct BlockShape {
  size_t decimation, ticks;
  size_t margin;  // What a block shares with each neighbour: the reach of the filters.

  size_t hop() const { return ticks - 2 * margin; }
  size_t samples() const { return ticks * decimation; }
};

// The outputs that fall in one block: how many, and the first one's distance from the block's start in
// samples.
struct BlockOutputs {
  size_t count;
  double position;
};

// Where the blocks lie. Ticks count from the first sample that is not padding, and wrap round.
//
// The first blocks have the outputs, and the rest go on through the padding, for its edge band. But padding
// that mirrors the signal has the mirror image of its edge band. Then one more block is enough, on the seam
// where the two paddings meet, and the cost is that of the signal, however long its padding.
class BlockLayout {
 public:
  // The cheapest layout for batches of `batch` blocks; none if the lengths are tiny or awkward.
  static std::optional<BlockLayout> choose(const FftResampleSpec& spec, size_t batch, bool precise);

  // Tick -t mirrors tick t, for t up to `left`. Tick t mirrors the point `shift` samples after tick `sum` -
  // t, for t from `firstRight` to `lastRight`.
  struct Mirror {
    int64_t left, firstRight, lastRight, sum;
    size_t shift;
  };

  BlockShape shape;
  size_t period;  // The ticks of the padded signal.
  size_t outputBlocks, blocks;
  std::optional<Mirror> mirror;

  // The first tick after a block's margin.
  int64_t tickOf(size_t block) const;
  size_t wrap(int64_t tick) const;
  // The block between the outputs and the seam only parts them.
  bool isSpacer(size_t block) const { return mirror && block == outputBlocks; }
  BlockOutputs outputsOf(size_t block) const;

  // The padded signal, rearranged so that each block starts one hop after the last.
  class Sequence final : public Reader {
   public:
    Sequence(const BlockLayout& layout, const Reader& padded) : layout_(layout), padded_(padded) {}
    void read(size_t start, size_t count, double* out) const override;

   private:
    const BlockLayout& layout_;
    const Reader& padded_;
  };

 private:
  BlockLayout(const FftResampleSpec& spec, BlockShape shape);
  double cost(size_t batch) const;

  FftResampleSpec spec_;
  int64_t origin_;
};

}  // namespace exg::EXG_ISA
