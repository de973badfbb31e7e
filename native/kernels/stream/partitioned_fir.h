#pragma once

#include <vector>

#include "kernels/stream/block_fft.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {

// A causal FIR filter that adds no delay of its own (Gardner 1995). Its first taps are summed directly. The
// later ones are convolved by FFT in ever longer blocks, each of which is done before its result is due.
class PartitionedFir {
 public:
  // One frame of channels' history, in memory that the caller keeps.
  struct State {
    Frame* memory;
    size_t time;
  };

  // `past` will give the latest `remembered` inputs.
  PartitionedFir(Span<const double> taps, size_t remembered);

  // In frames.
  size_t stateSize() const { return stateSize_; }
  // At rest. States with different indices end their blocks at different times, which spreads the transforms
  // evenly over the chunks.
  State makeState(Frame* memory, size_t index) const;

  // Adds what a run on `count` samples will need of the state.
  void announce(const State& state, size_t count, FetchQueue& queue) const;
  // Filters in place, and serves the queue meanwhile.
  void run(State& state, Frame* samples, size_t count, FetchQueue& queue) const;

  // The input `age` samples before the newest.
  const Frame& past(const State& state, size_t age) const { return *inRing(state, state.time - 1 - age); }

 private:
  static constexpr size_t kFirstBlock = 64, kGrowth = 4, kMostParts = 16;

  // Taps [block, block × (parts + 1)), in two or more `parts`.
  struct Level {
    size_t block, parts;
    BlockFft fft;
    std::vector<Complex<double>> responses;  // Each piece's spectrum.
    // Where a state has its `parts` - 1 earlier spectra, and this level's share of a block of outputs.
    size_t spectraAt, dueAt;

    // Spectra lie a little apart, so that they don't share the sets of the cache.
    size_t stride() const { return 2 * block + 4; }
  };

  // A state begins with a ring of its inputs. Before that lies a copy of its end, so that the head never
  // wraps.
  Frame* inRing(const State& state, size_t time) const {
    return state.memory + head_.size() + (time & (ringSize_ - 1));
  }
  void addLevel(Span<const double> taps, size_t block);
  static void sumTwoBlocks(const Level& level, Frame* spectra, size_t blocks, Frame* newest);
  static void finishSecondBlock(const Level& level, Frame* spectra, size_t blocks, Frame* newest);
  void endBlock(State& state, const Level& level, FetchQueue& queue) const;

  std::vector<double> head_;  // Last tap first.
  std::vector<Level> levels_;
  Scratch<Frame> work_;  // A stream runs on one thread.
  size_t ringSize_ = kFirstBlock, stateSize_;
};

}  // namespace exg::EXG_ISA
