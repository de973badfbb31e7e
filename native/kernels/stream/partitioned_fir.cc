#include "kernels/stream/partitioned_fir.h"

#include <algorithm>

#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

template <size_t kOutputs>
EXG_INLINE void sumTile(const Frame* x, const std::vector<double>& taps, Frame* out) {
  Frame sums[kOutputs] = {};
  for (const double tap : taps) {
    for (size_t i = 0; i < kOutputs; i++) sums[i] = sums[i] + scaled(x[i], tap);
    x++;
  }
  std::copy_n(sums, kOutputs, out);
}

}  // namespace

PartitionedFir::PartitionedFir(Span<const double> taps) : ringSize_(kFirstBlock) {
  const size_t head = taps.size <= 2 * kFirstBlock ? taps.size : kFirstBlock;
  head_.assign(std::make_reverse_iterator(taps.data + head), std::make_reverse_iterator(taps.data));
  for (size_t block = head; block < taps.size; block *= levels_.back().parts + 1) {
    const size_t needed = divideUp(taps.size, block) - 1, length = 2 * block;
    Level level{
        block, needed <= kMostParts ? needed : kGrowth - 1, std::make_unique<LaneFft<double>>(length), {}};
    const RealFft real(length);
    for (size_t from = block; from <= block * level.parts; from += block) {
      std::vector<double> part(length);
      for (size_t i = 0; i < block && from + i < taps.size; i++)
        part[i] = taps[from + i] / static_cast<double>(length);
      real.forward(part.data());
      for (size_t k = 0; k < length; k++) level.spectra.push_back(real.bin(part.data(), k));
    }
    levels_.push_back(std::move(level));
  }
  while (ringSize_ < taps.size || (!levels_.empty() && ringSize_ < 2 * levels_.back().block)) ringSize_ *= 2;
}

size_t PartitionedFir::stateBytes() const {
  size_t frames = head_.size() + kFirstBlock + ringSize_;
  for (const Level& level : levels_) frames += level.block * (2 * level.parts + 1);
  return frames * sizeof(Frame);
}

PartitionedFir::State PartitionedFir::makeState(size_t index, size_t count) const {
  State state;
  state.recent_.resize(head_.size() + kFirstBlock);
  state.ring_.resize(ringSize_);
  for (const Level& level : levels_) {
    state.spectra_.emplace_back(2 * level.block * level.parts);
    state.due_.emplace_back(level.block);
  }
  // An odd step spreads the shorter blocks' ends too.
  if (!levels_.empty()) state.time_ = index * (levels_.back().block / count | 1);
  return state;
}

void PartitionedFir::sumHead(const Frame* recent, size_t count, Frame* out) const {
  size_t i = 0;
  for (; i + 5 <= count; i += 5) sumTile<5>(recent + i, head_, out + i);
  for (; i + 2 <= count; i += 2) sumTile<2>(recent + i, head_, out + i);
  if (i < count) sumTile<1>(recent + i, head_, out + i);
}

// Overlap-save on a delay line of spectra: gives this level's share of the next block of outputs.
void PartitionedFir::endBlock(State& state, size_t index) const {
  const Level& level = levels_[index];
  const size_t length = 2 * level.block, newest = state.time_ / level.block % level.parts;
  Frame* const spectra = state.spectra_[index].data();
  for (size_t i = 0; i < length; i++) spectra[newest * length + i] = state.past(length - 1 - i);
  level.fft->forward(spectra + newest * length);
  const Scratch<Frame> sum(length);
  for (size_t part = 0; part < level.parts; part++) {
    const Frame* input = spectra + (newest + level.parts - part) % level.parts * length;
    const Complex<double>* response = &level.spectra[part * length];
    for (size_t k = 0; part == 0 && k < length; k++) sum[k] = input[k] * response[k];
    for (size_t k = 0; part > 0 && k < length; k++) sum[k] = sum[k] + input[k] * response[k];
  }
  level.fft->inverse(sum.data());
  std::copy_n(&sum[level.block], level.block, state.due_[index].data());
}

void PartitionedFir::run(State& state, Frame* samples, size_t count) const {
  Frame* const recent = state.recent_.data();
  while (count > 0) {
    const size_t within = state.time_ % kFirstBlock, part = std::min(count, kFirstBlock - within);
    std::copy_n(samples, part, recent + head_.size() + within);
    std::copy_n(samples, part, &state.ring_[state.time_ & (ringSize_ - 1)]);
    sumHead(recent + within + 1, part, samples);
    for (const std::vector<Frame>& due : state.due_) {
      const Frame* share = &due[state.time_ % due.size()];
      for (size_t i = 0; i < part; i++) samples[i] = samples[i] + share[i];
    }
    state.time_ += part, samples += part, count -= part;
    if (within + part < kFirstBlock) return;
    std::copy(recent + kFirstBlock, recent + kFirstBlock + head_.size(), recent);
    for (size_t i = 0; i < levels_.size() && state.time_ % levels_[i].block == 0; i++) endBlock(state, i);
  }
}

}  // namespace exg::EXG_ISA
