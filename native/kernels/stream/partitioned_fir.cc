#include "kernels/stream/partitioned_fir.h"

#include <algorithm>

#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

// Frames that will be needed soon. Asking for them a few at a time hides the wait behind arithmetic.
class Wanted {
 public:
  void add(const Frame* first, size_t count) {
    if (count > 0 && size_ < kMost) spans_[size_++] = {first, count};
  }

  // The next frames of one span, or a stand-in. There are at most `most`.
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

template <size_t kOutputs>
EXG_INLINE void sumTile(const Frame* x, const std::vector<double>& taps, Frame* out,
                        Span<const Frame> wanted) {
  Frame sums[kOutputs] = {};
  for (size_t k = 0; k < taps.size(); k++, x++) {
    __asm__("" : "+r"(x));
    if (k < wanted.size) __builtin_prefetch(wanted.data + k, 0, 2);
    for (size_t i = 0; i < kOutputs; i++) sums[i] = sums[i] + scaled(x[i], taps[k]);
  }
  for (size_t i = 0; i < kOutputs; i++) out[i].r = sums[i].r, out[i].i = sums[i].i;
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
  head_.assign(std::make_reverse_iterator(taps.data + head), std::make_reverse_iterator(taps.data));
  for (size_t block = head; block < taps.size; block *= levels_.back().parts + 1) addLevel(taps, block);
  const size_t held = std::max({remembered, head, levels_.empty() ? 0 : 2 * levels_.back().block});
  while (ringSize_ < held) ringSize_ *= 2;
  stateSize_ = ringSize_;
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
    for (size_t k = 0; k < length; k++)
      level.responses[level.fft.slotOf(k) * parts + part] = real.bin(piece.data(), k);
  }
  levels_.push_back(std::move(level));
}

PartitionedFir::State PartitionedFir::makeState(Frame* memory, size_t index, size_t count) const {
  std::fill_n(memory, stateSize_, Frame{});
  // An odd step spreads the shorter blocks' ends too.
  return {memory, levels_.empty() ? 0 : index * (levels_.back().block / count | 1)};
}

void PartitionedFir::copyLatest(const State& state, size_t count, Frame* out) const {
  const Frame* const first = inRing(state, state.time - count);
  const size_t beforeEnd = std::min<size_t>(count, state.memory + ringSize_ - first);
  std::copy_n(state.memory, count - beforeEnd, std::copy_n(first, beforeEnd, out));
}

// Overlap-save on a delay line of spectra: gives this level's share of the next block of outputs.
void PartitionedFir::endBlock(State& state, const Level& level) const {
  constexpr size_t kAhead = 32;
  const size_t length = 2 * level.block, kept = level.parts - 1;
  const Scratch<Frame> work(length);
  copyLatest(state, length, work.data());
  level.fft.forward(work.data());
  // The new spectrum takes the oldest one's place, which has just been read and so is in the cache.
  const size_t oldest = kept > 0 ? state.time / level.block % kept : 0;
  size_t places[kMostParts];
  for (size_t age = 1; age <= kept; age++) places[age] = (oldest + kept - age) % kept;
  Frame* earlier = state.memory + level.spectraAt;
  const Complex<double>* response = level.responses.data();
  for (size_t k = 0; k < length; k++, earlier += kept, response += level.parts) {
    const Frame newest{work[k].r, work[k].i};
    Frame byReal = scaled(newest, response->r), byImaginary = scaled(newest, response->i);
    for (size_t age = 1; age <= kept; age++) {
      __builtin_prefetch(earlier + kAhead + age);
      const Frame input{inRegister(earlier[places[age]].r), inRegister(earlier[places[age]].i)};
      byReal = byReal + scaled(input, response[age].r);
      byImaginary = byImaginary + scaled(input, response[age].i);
    }
    if (kept > 0) earlier[oldest].r = newest.r, earlier[oldest].i = newest.i;
    work[k].r = byReal.r - byImaginary.i;
    work[k].i = byReal.i + byImaginary.r;
  }
  level.fft.inverse(work.data());
  std::copy_n(&work[level.block], level.block, state.memory + level.dueAt);
}

void PartitionedFir::run(State& state, Frame* samples, size_t count, const State* next) const {
  Wanted wanted;
  if (next) {
    wanted.add(inRing(*next, next->time - head_.size()), head_.size() + count);
    for (const Level& level : levels_)
      wanted.add(next->memory + level.dueAt + next->time % level.block, count);
  }
  Frame recent[3 * kFirstBlock];
  while (count > 0) {
    const size_t part = std::min(count, kFirstBlock - state.time % kFirstBlock);
    copyLatest(state, head_.size() - 1, recent);
    std::copy_n(samples, part, recent + head_.size() - 1);
    std::copy_n(samples, part, inRing(state, state.time));
    sumDirectly(recent, head_, part, samples, wanted);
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
