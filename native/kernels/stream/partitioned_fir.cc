#include "kernels/stream/partitioned_fir.h"

#include <algorithm>

#include "kernels/avx512.h"

namespace exg::EXG_ISA {
namespace {

// Through registers: GCC would call memmove, which costs more at these sizes.
EXG_INLINE void copyFrames(const Frame* from, size_t count, Frame* to) {
  for (size_t i = 0; i < count; i++) to[i].r = inRegister(from[i].r), to[i].i = inRegister(from[i].i);
}

constexpr size_t kTapStep = 4, kBinStep = 2, kBinsAhead = 4;

// Ten sums, four taps and a sample fill the registers, and each loaded sample feeds up to four sums.
template <size_t kOutputs>
EXG_INLINE void sumTile(const Frame* x, const std::vector<double>& taps, Frame* out, FetchQueue& queue) {
  Vec<double> real[kOutputs] = {}, imaginary[kOutputs] = {};
  for (size_t k = 0; k < taps.size(); k += kTapStep, x += kTapStep) {
    __asm__("" : "+r"(x));  // Or GCC carries samples from one turn to the next, and spills the sums.
    Vec<double> group[kTapStep];
    for (size_t t = 0; t < kTapStep; t++) group[t] = splat(taps[k + t]);
    queue.fetch();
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

EXG_INLINE void prefetchBins(const Frame* bins) {
  for (size_t k = 0; k < kBinStep; k++) __builtin_prefetch(bins + kBinsAhead + k);
}

EXG_INLINE void addProducts(const Frame* input, const Complex<double>* response, Frame (&sums)[kBinStep]) {
#pragma GCC unroll 4
  for (size_t k = 0; k < kBinStep; k++) {
    const Vec<double> real = input[k].r, imaginary = input[k].i;
    sums[k].r = (sums[k].r + real * response[k].r) - imaginary * response[k].i;
    sums[k].i = (sums[k].i + imaginary * response[k].r) + real * response[k].i;
  }
}

#ifdef EXG_AVX512
template <size_t kOutputs>
EXG_AVX512 size_t sumWideTiles(const Frame* x, const std::vector<double>& taps, size_t from, size_t count,
                               Frame* out, FetchQueue& queue) {
  using namespace avx512;
  for (; from + kOutputs <= count; from += kOutputs) {
    Two<double> sums[kOutputs] = {};
    const Frame* own = x + from;
    for (size_t k = 0; k < taps.size(); k += kTapStep, own += kTapStep) {
      __asm__("" : "+r"(own));
      Two<double> group[kTapStep];
      for (size_t t = 0; t < kTapStep; t++) group[t] = taps[k + t] - Two<double>{};
      for (size_t i = 0; i < kOutputs; i += 5) queue.fetch();
#pragma GCC unroll 16
      for (size_t j = 0; j < kOutputs + kTapStep - 1; j++) {
        const Two<double> sample = loadTwo<double>(own + j);
#pragma GCC unroll 4
        for (size_t t = 0; t < kTapStep; t++) {
          if (j >= t && j - t < kOutputs) sums[j - t] += group[t] * sample;
        }
      }
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < kOutputs; i++) storeTwo(out + from + i, sums[i]);
  }
  return from;
}

// The loop of `sumTwoBlocks`. The products with a response's two parts are summed apart, and joined at the
// end.
EXG_AVX512 void sumTwoBlocksWide(Frame* const* byAge, size_t kept, const Complex<double>* responses,
                                 size_t stride, size_t bins, Frame* ahead) {
  using namespace avx512;
  using V = Two<double>;
  Frame *const newest = byAge[0], *const own = byAge[kept];
  for (size_t k = 0; k < bins; k += kBinStep) {
    const Complex<double>* response = responses + k;
    Complex<V> now[kBinStep] = {}, next[kBinStep] = {};
    for (size_t age = 0; age <= kept; age++, response += stride) {
      if (age < kept) prefetchBins(byAge[age + 1] + k);
      for (size_t i = 0; i < kBinStep; i++) {
        const V input = loadTwo<double>(byAge[age] + k + i);
        now[i].r += input * response[i].r, now[i].i += input * response[i].i;
        if (age < kept)
          next[i].r += input * response[stride + i].r, next[i].i += input * response[stride + i].i;
      }
    }
    for (size_t i = 0; i < kBinStep; i++) {
      storeTwo(own + k + i, loadTwo<double>(newest + k + i));
      storeTwo(ahead + k + i, next[i].r - swapHalves(next[i].i) * turn<double>());
      storeTwo(newest + k + i, now[i].r - swapHalves(now[i].i) * turn<double>());
    }
  }
}
#endif

void sumDirectly(const Frame* x, const std::vector<double>& taps, size_t count, Frame* out,
                 FetchQueue& queue) {
  size_t i = 0;
#ifdef EXG_AVX512
  if (usesAvx512())
    i = sumWideTiles<4>(x, taps, sumWideTiles<10>(x, taps, 0, count, out, queue), count, out, queue);
#endif
  for (; i + 5 <= count; i += 5) sumTile<5>(x + i, taps, out + i, queue);
  for (; i + 2 <= count; i += 2) sumTile<2>(x + i, taps, out + i, queue);
  if (i < count) sumTile<1>(x + i, taps, out + i, queue);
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
    level.dueAt = level.spectraAt + level.stride() * (level.parts - 1);
    stateSize_ = level.dueAt + level.block;
  }
}

void PartitionedFir::addLevel(Span<const double> taps, size_t block) {
  const size_t needed = divideUp(taps.size, block) - 1, length = 2 * block;
  const size_t parts = needed <= kMostParts ? needed : kGrowth - 1;
  Level level{block, parts, BlockFft(block), {}, 0, 0};
  level.responses.resize(parts * level.stride());
  std::vector<Frame> piece(block), zeros(block), bins(length);
  FetchQueue none;
  for (size_t part = 0, from = block; part < parts; part++, from += block) {
    for (size_t i = 0; i < block; i++)
      piece[i].r = splat(from + i < taps.size ? taps[from + i] / static_cast<double>(length) : 0);
    level.fft.forward(piece.data(), zeros.data(), bins.data(), none);
    for (size_t k = 0; k < length; k++)
      level.responses[part * level.stride() + k] = {bins[k].r[0], bins[k].i[0]};
  }
  levels_.push_back(std::move(level));
}

PartitionedFir::State PartitionedFir::makeState(Frame* memory, size_t index) const {
  std::fill_n(memory, stateSize_, Frame{});
  // A step of about the golden section spreads the ends both over time and over neighbouring states.
  return {memory, levels_.empty() ? 0 : index * (2 * levels_.back().block * 382 / 1000 | 1)};
}

// Reading the earlier spectra takes longer than multiplying them, so one reading serves two blocks. This
// turns `newest` into the sum for this block, and leaves what is known of the next one's where that one's
// spectrum will go. Both take the places of the oldest spectra, which have just been read and so are in the
// cache.
void PartitionedFir::sumTwoBlocks(const Level& level, Frame* spectra, size_t blocks, Frame* newest) {
  const size_t kept = level.parts - 1, stride = level.stride();
  Frame* byAge[kMostParts] = {newest};
  for (size_t age = 1; age <= kept; age++) byAge[age] = spectra + (blocks + kept - age) % kept * stride;
  Frame *const own = byAge[kept], *const ahead = spectra + (blocks + 1) % kept * stride;
#ifdef EXG_AVX512
  if (usesAvx512())
    return sumTwoBlocksWide(byAge, kept, level.responses.data(), stride, 2 * level.block, ahead);
#endif
  for (size_t k = 0; k < 2 * level.block; k += kBinStep) {
    const Complex<double>* response = &level.responses[k];
    Frame now[kBinStep] = {}, next[kBinStep] = {};
    for (size_t age = 0; age < kept; age++, response += stride) {
      prefetchBins(byAge[age + 1] + k);
      addProducts(byAge[age] + k, response, now);
      addProducts(byAge[age] + k, response + stride, next);
    }
    addProducts(own + k, response, now);
    copyFrames(newest + k, kBinStep, own + k);
    copyFrames(next, kBinStep, ahead + k);
    copyFrames(now, kBinStep, newest + k);
  }
}

void PartitionedFir::finishSecondBlock(const Level& level, Frame* spectra, size_t blocks, Frame* newest) {
  Frame* const own = spectra + blocks % (level.parts - 1) * level.stride();
  for (size_t k = 0; k < 2 * level.block; k += kBinStep) {
    prefetchBins(own + k);
    Frame sums[kBinStep];
    copyFrames(own + k, kBinStep, sums);
    addProducts(newest + k, &level.responses[k], sums);
    copyFrames(newest + k, kBinStep, own + k);
    copyFrames(sums, kBinStep, newest + k);
  }
}

// Overlap-save on a delay line of spectra: gives this level's share of the next block of outputs.
void PartitionedFir::endBlock(State& state, const Level& level, FetchQueue& queue) const {
  Frame* const bins = work_.data();
  level.fft.forward(inRing(state, state.time - 2 * level.block), inRing(state, state.time - level.block),
                    bins, queue);
  const size_t blocks = state.time / level.block;
  (blocks % 2 == 0 ? sumTwoBlocks : finishSecondBlock)(level, state.memory + level.spectraAt, blocks, bins);
  level.fft.inverse(bins, state.memory + level.dueAt, queue);
}

void PartitionedFir::announce(const State& state, size_t count, FetchQueue& queue) const {
  queue.add(inRing(state, state.time) - head_.size(), head_.size() + count);
  for (const Level& level : levels_) {
    const size_t block = level.block, within = state.time % block, blocks = state.time / block + 1;
    const Frame *const due = state.memory + level.dueAt, *const spectra = state.memory + level.spectraAt;
    if (within + count < block) {
      queue.add(due + within, count);
      continue;
    }
    queue.add(due, block);
    queue.add(inRing(state, (blocks - 2) * block), block);
    if (block > kFirstBlock) queue.add(inRing(state, (blocks - 1) * block), block);
    if (blocks % 2 == 0) {
      queue.add(spectra, (level.parts - 1) * level.stride());
    } else {
      queue.add(spectra + blocks % (level.parts - 1) * level.stride(), level.stride());
    }
  }
}

void PartitionedFir::run(State& state, Frame* samples, size_t count, FetchQueue& queue) const {
  while (count > 0) {
    const size_t part = std::min(count, kFirstBlock - state.time % kFirstBlock);
    Frame* const latest = inRing(state, state.time);
    if (latest == inRing(state, 0)) copyFrames(latest + ringSize_ - head_.size(), head_.size(), state.memory);
    copyFrames(samples, part, latest);
    sumDirectly(latest + 1 - head_.size(), head_, part, samples, queue);
    for (const Level& level : levels_) {
      const Frame* share = state.memory + level.dueAt + state.time % level.block;
      for (size_t i = 0; i < part; i++) samples[i] = samples[i] + share[i];
    }
    state.time += part, samples += part, count -= part;
    for (const Level& level : levels_) {
      if (state.time % level.block == 0) endBlock(state, level, queue);
    }
  }
}

}  // namespace exg::EXG_ISA
