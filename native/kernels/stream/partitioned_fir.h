#pragma once

#include <memory>
#include <vector>

#include "kernels/strips.h"

namespace exg::EXG_ISA {

// A causal FIR filter that adds no delay of its own (Gardner 1995). Its first taps are summed directly. The
// later ones are convolved by FFT in ever longer blocks, each of which is done before its result is due.
class PartitionedFir {
 public:
  // One frame of channels' history.
  class State {
   public:
    // The input `age` samples before the newest, for ages below the filter's length.
    const Frame& past(size_t age) const { return ring_[(time_ - 1 - age) & (ring_.size() - 1)]; }

   private:
    friend PartitionedFir;
    size_t time_ = 0;
    std::vector<Frame> recent_, ring_;
    std::vector<std::vector<Frame>> spectra_, due_;
  };

  explicit PartitionedFir(Span<const double> taps);

  size_t stateBytes() const;
  // At rest. States number `index` of `count` end their blocks at different times, which spreads the
  // transforms evenly over the chunks.
  State makeState(size_t index, size_t count) const;

  // Filters in place.
  void run(State& state, Frame* samples, size_t count) const;

 private:
  static constexpr size_t kFirstBlock = 64, kGrowth = 8, kMostParts = 2 * kGrowth;

  // Taps [block, block × (parts + 1)), as the spectra of `parts` pieces.
  struct Level {
    size_t block, parts;
    std::unique_ptr<LaneFft<double>> fft;
    std::vector<Complex<double>> spectra;
  };

  void sumHead(const Frame* recent, size_t count, Frame* out) const;
  void endBlock(State& state, size_t level) const;

  std::vector<double> head_;  // Last tap first.
  std::vector<Level> levels_;
  size_t ringSize_;
};

}  // namespace exg::EXG_ISA
