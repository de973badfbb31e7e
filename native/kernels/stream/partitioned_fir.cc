#include "kernels/stream/partitioned_fir.h"

#include <algorithm>

namespace exg::EXG_ISA {
namespace {

// Frames that will be needed soon. Asking for them a few at a time hides the wait behind arithmetic.
class Wanted {
 public:
  void add(const Frame* first, size_t count) {
    if (count > 0 && size_ < kMost) spans_[size_++] = {first, count};
  }

  // Up to `most` frames that lie together.
  Span<const Frame> take(size_t most) {
    if (at_ == size_) return {};
    Span<const Frame>& span = spans_[at_];
    const Span<const Frame> part{span.data, std::min(most, span.size)};
    span.data += part.size, span.size -= part.size;
    at_ += span.size == 0;
    return part;
  }

 private:
  static constexpr size_t kMost = 8;
  Span<const Frame> spans_[kMost];
  size_t at_ = 0, size_ = 0;
};

// Through registers: GCC would call memmove, which costs more at these sizes.
void copyFrames(const Frame* from, size_t count, Frame* to) {
  for (size_t i = 0; i < count; i++) to[i].r = inRegister(from[i].r), to[i].i = inRegister(from[i].i);
}

constexpr size_t kTapStep = 4, kBinStep = 4;

// Ten sums, four taps and a sample fill the registers, and each loaded sample feeds up to four sums.
template <size_t kOutputs>
EXG_INLINE void sumTile(const Frame* x, const std::vector<double>& taps, Frame* out,
                        Span<const Frame> wanted) {
  Vec<double> real[kOutputs] = {}, imaginary[kOutputs] = {};
  for (size_t k = 0; k < taps.size(); k += kTapStep, x += kTapStep) {
    __asm__("" : "+r"(x));  // Or GCC carries samples from one turn to the next, and spills the sums.
    Vec<double> group[kTapStep];
    for (size_t t = 0; t < kTapStep; t++) group[t] = splat(taps[k + t]);
    for (size_t t = 0; k < wanted.size && t < kTapStep; t++) __builtin_prefetch(wanted.data + k + t, 0, 2);
#pragma GCC unroll 8
    for (size_t j = 0; j < kOutputs + kTapStep - 1; j++) {
      const auto add = [&](Vec<double>* sums, Vec<double> sample) __attribute__((always_inline)) {
#pragma GCC unroll 4
        for (size_t t = 0; t < kTapStep; t++) {
          if (j >= t && j - t < kOutputs) sums[j - t] += group[t] * sample;
        }
      };
      add(real, inRegister(x[j].r)), add(imaginary, inRegister(x[j].i));
    }
  }
#pragma GCC unroll 8
  for (size_t i = 0; i < kOutputs; i++) out[i].r = real[i], out[i].i = imaginary[i];
}

EXG_INLINE void addProducts(const Frame* input, const Complex<double>* response, Frame (&sums)[kBinStep]) {
#pragma GCC unroll 4
  for (size_t k = 0; k < kBinStep; k++) {
    const Vec<double> real = inRegister(input[k].r), imaginary = inRegister(input[k].i);
    sums[k].r = (sums[k].r + real * response[k].r) - imaginary * response[k].i;
    sums[k].i = (sums[k].i + imaginary * response[k].r) + real * response[k].i;
  }
}

void sumDirectly(const Frame* x, const std::vector<double>& taps, size_t count, Frame* out, Wanted& wanted) {
  size_t i = 0;
  for (; i + 5 <= count; i += 5) sumTile<5>(x + i, taps, out + i, wanted.take(taps.size()));
  for (; i + 2 <= count; i += 2) sumTile<2>(x + i, taps, out + i, wanted.take(taps.size()));
  if (i < count) sumTile<1>(x + i, taps, out + i, {});
}

}  // namespace

PartitionedFir::PartitionedFir(Span<const double> taps, size_t remembered) {
  const size_t head = taps.size <= 2 * kFirstBlock ? taps.size : kFirstBlock;
  head_.resize(roundUp(head, kTapStep));
  std::copy_n(taps.data, head, head_.rbegin());
  for (size_t block = head; block < taps.size; block *= levels_.back().parts + 1) addLevel(taps, block);
  const size_t longest = levels_.empty() ? 0 : 2 * levels_.back().block;
  work_ = Scratch<Frame>(longest);
  while (ringSize_ < std::max({remembered, head, longest})) ringSize_ *= 2;
  stateSize_ = head_.size() + ringSize_;
  for (Level& level : levels_) {
    level.spectraAt = stateSize_;
    level.dueAt = level.spectraAt + 2 * level.block * (level.parts - 1);
    stateSize_ = level.dueAt + level.block;
  }
}

void PartitionedFir::addLevel(Span<const double> taps, size_t block) {
  const size_t needed = divideUp(taps.size, block) - 1, length = 2 * block;
  const size_t parts = needed <= kMostParts ? needed : kGrowth - 1;
  Level level{block, parts, ScrambledFft<double>(length), std::vector<Complex<double>>(length * parts), 0, 0};
  const RealFft real(length);
  for (size_t part = 0, from = block; part < parts; part++, from += block) {
    std::vector<double> piece(length);
    for (size_t i = 0; i < block && from + i < taps.size; i++)
      piece[i] = taps[from + i] / static_cast<double>(length);
    real.forward(piece.data());
    for (size_t k = 0; k < length; k++) {
      const size_t slot = level.fft.slotOf(k), row = slot / kBinStep * parts + (parts - 1 - part);
      level.responses[row * kBinStep + slot % kBinStep] = real.bin(piece.data(), k);
    }
  }
  levels_.push_back(std::move(level));
}

PartitionedFir::State PartitionedFir::makeState(Frame* memory, size_t index, size_t count) const {
  std::fill_n(memory, stateSize_, Frame{});
  // An odd step spreads the shorter blocks' ends too.
  return {memory, levels_.empty() ? 0 : index * (levels_.back().block / count | 1)};
}

// Overlap-save on a delay line of spectra: gives this level's share of the next block of outputs.
void PartitionedFir::endBlock(State& state, const Level& level) const {
  Frame* const work = work_.data();
  constexpr size_t kAhead = 64;
  const size_t length = 2 * level.block, kept = level.parts - 1;
  const size_t beforeEnd = std::min(length, ringSize_ - ((state.time - length) & (ringSize_ - 1)));
  copyFrames(inRing(state, state.time - length), beforeEnd, work);
  copyFrames(inRing(state, 0), length - beforeEnd, work + beforeEnd);
  level.fft.forward(work);
  const size_t oldest = kept > 0 ? state.time / level.block % kept : 0;
  Frame* earlier = state.memory + level.spectraAt;
  const Complex<double>* response = level.responses.data();
  for (Frame* newest = work; newest < work + length; newest += kBinStep, earlier += kept * kBinStep) {
    Frame sums[kBinStep] = {};
    for (size_t part = 0, place = oldest; part < kept; part++, response += kBinStep) {
      for (size_t k = 0; k < kBinStep; k++) __builtin_prefetch(earlier + kAhead + part * kBinStep + k, 0, 2);
      addProducts(earlier + place * kBinStep, response, sums);
      place = place + 1 == kept ? 0 : place + 1;
    }
    addProducts(newest, response, sums);
    response += kBinStep;
    // The new spectrum takes the oldest one's place, which has just been read and so is in the cache.
    if (kept > 0) copyFrames(newest, kBinStep, earlier + oldest * kBinStep);
#pragma GCC unroll 4
    for (size_t k = 0; k < kBinStep; k++) newest[k].r = sums[k].r, newest[k].i = sums[k].i;
  }
  level.fft.inverse(work);
  copyFrames(work + level.block, level.block, state.memory + level.dueAt);
}

void PartitionedFir::run(State& state, Frame* samples, size_t count, const State* next) const {
  Wanted wanted;
  if (next) {
    wanted.add(inRing(*next, next->time) - head_.size(), head_.size() + count);
    for (const Level& level : levels_)
      wanted.add(next->memory + level.dueAt + next->time % level.block, count);
  }
  while (count > 0) {
    const size_t part = std::min(count, kFirstBlock - state.time % kFirstBlock);
    Frame* const latest = inRing(state, state.time);
    if (latest == inRing(state, 0)) copyFrames(latest + ringSize_ - head_.size(), head_.size(), state.memory);
    copyFrames(samples, part, latest);
    sumDirectly(latest + 1 - head_.size(), head_, part, samples, wanted);
    for (const Level& level : levels_) {
      const Frame* share = state.memory + level.dueAt + state.time % level.block;
      for (size_t i = 0; i < part; i++) samples[i] = samples[i] + share[i];
    }
    state.time += part, samples += part, count -= part;
    for (const Level& level : levels_) {
      if (state.time % level.block == 0) endBlock(state, level);
    }
  }
}

}  // namespace exg::EXG_ISA
