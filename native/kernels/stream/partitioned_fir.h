#pragma once

#include <vector>

#include "kernels/scrambled_fft.h"
#include "kernels/strips.h"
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
  // At rest. States number `index` of `count` end their blocks at different times, which spreads the
  // transforms evenly over the chunks.
  State makeState(Frame* memory, size_t index, size_t count) const;

  // Filters in place. What `next` will need for as many samples is fetched meanwhile, since the states of a
  // thousand channels are far larger than the caches.
  void run(State& state, Frame* samples, size_t count, const State* next = nullptr) const;

  // The input `age` samples before the newest.
  const Frame& past(const State& state, size_t age) const { return *inRing(state, state.time - 1 - age); }

 private:
  static constexpr size_t kFirstBlock = 64, kGrowth = 8, kMostParts = 2 * kGrowth;

  // Taps [block, block × (parts + 1)), in `parts` pieces.
  struct Level {
    size_t block, parts;
    ScrambledFft<double> fft;
    // A few bins of each part, the last part first, and then the next few.
    std::vector<Complex<double>> responses;
    // Where a state has its earlier spectra, interleaved in the same way, and this level's share of a block
    // of outputs.
    size_t spectraAt, dueAt;
  };

  // A state begins with a ring of its inputs. Before that lies a copy of its end, so that the head never
  // wraps.
  Frame* inRing(const State& state, size_t time) const {
    return state.memory + head_.size() + (time & (ringSize_ - 1));
  }
  void addLevel(Span<const double> taps, size_t block);
  void endBlock(State& state, const Level& level) const;

  std::vector<double> head_;  // Last tap first.
  std::vector<Level> levels_;
  Scratch<Frame> work_;  // A stream runs on one thread.
  size_t ringSize_ = kFirstBlock, stateSize_;
};

}  // namespace exg::EXG_ISA
