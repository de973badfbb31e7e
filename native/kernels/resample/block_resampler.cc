#include "kernels/resample/block_resampler.h"

#include <algorithm>

#include "kernels/centred.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

// Two passes over the batches. The first keeps their inner bands and collects the edge band; the second joins
// them again. A channel whose inner bands would take much memory has them worked out a second time instead.
template <typename T>
class BlockResampler {
 public:
  BlockResampler(const BlockLayout& layout, const BandSplit<T>& split)
      : layout_(layout),
        shape_(layout.shape),
        split_(split),
        hop_(shape_.hop() * shape_.decimation),
        centres_(divideUp(layout.blocks, kBatch)),
        keptBatches_(batchesToKeep(layout, split)),
        inner_(product(keptBatches_ + 1, split.innerSize())),
        period_(layout.period / L),
        work_(std::max(shape_.samples(), split.gridSize())),
        edges_(2 * shape_.ticks),
        rows_(std::max(kBatch * hop_ + shape_.samples(), product(kBatch, split.outputPitch()))),
        edge_{edges_.data(), edges_.data() + shape_.ticks} {}

  double run(const Reader& padded, Sink& sink) {
    const BlockLayout::Sequence sequence(layout_, padded);
    double peak = 0;
    for (size_t first = 0; first < layout_.blocks; first += kBatch) {
      peak = std::max(peak, fill(sequence, first));
      split_.analyse(work_.data(), innerOf(first));
      collectEdge(first);
      if (layout_.mirror) mirrorRight(first, *layout_.mirror);
    }
    for (size_t tick = 1; layout_.mirror && tick <= static_cast<size_t>(layout_.mirror->left); tick++) {
      const T* image = tickAt(tick);
      setTick(layout_.period - tick, -image[0], image[L]);
    }
    split_.cutEdge(period_.data());
    for (size_t first = 0; first < layout_.outputBlocks; first += kBatch) {
      if (keptBatches_ == 0) fill(sequence, first), split_.analyse(work_.data(), innerOf(first));
      peak = std::max(peak, emit(first, sink));
    }
    return peak;
  }

 private:
  static constexpr size_t L = kLanes<T>, kBatch = BandSplit<T>::kBatch;

  static size_t batchesToKeep(const BlockLayout& layout, const BandSplit<T>& split) {
    constexpr size_t kMostKeptBytes = size_t{48} << 20;
    const size_t batches = divideUp(layout.outputBlocks, kBatch);
    return product(batches, split.innerSize()) <= kMostKeptBytes / sizeof(ComplexVec<T>) ? batches : 0;
  }

  // Batches that are not kept share one place.
  ComplexVec<T>* innerOf(size_t first) const {
    return &inner_[std::min(first / kBatch, keptBatches_) * split_.innerSize()];
  }

  // A tick of the whole period's edge band; its imaginary part is L further on.
  T* tickAt(size_t tick) const { return reinterpret_cast<T*>(period_.data()) + 2 * tick - tick % L; }

  void setTick(size_t tick, T real, T imaginary) const {
    T* const at = tickAt(tick);
    at[0] = real, at[L] = imaginary;
  }

  void prefetchNextBlock(size_t tick) const {
    for (size_t i = tick + shape_.hop(); i < std::min(tick + 2 * shape_.hop(), layout_.period); i += L)
      __builtin_prefetch(tickAt(i));
  }

  // The edge band of the batch's block number `j`, in which ticks lie 2 L apart.
  T* edgeOf(size_t j) const { return reinterpret_cast<T*>(edge_[j / L]) + j % L; }

  // A constant passes unchanged, so each batch's level can stay out of the transforms.
  double fill(const Reader& sequence, size_t first) {
    const size_t blocks = std::min(kBatch, layout_.blocks - first), samples = shape_.samples();
    const size_t length = (blocks - 1) * hop_ + samples;
    const double centre = centres_[first / kBatch] = roughMean(sequence, first * hop_, length);
    const double peak = readCentred(sequence, first * hop_, length, centre, rows_.data(), L);
    std::fill(&rows_[length], &rows_[(kBatch - 1) * hop_ + samples], T(0));
    const size_t hop = hop_;
    for (size_t i = 0; i < samples; i += L) {
      for (size_t half = 0; half < 2; half++) {
        Vec<T> square[L];
        for (size_t j = 0; j < L; j++) square[j] = load(&rows_[(half * L + j) * hop + i]);
        transpose(square);
        for (size_t j = 0; j < L; j++) (half ? work_[i + j].i : work_[i + j].r) = square[j];
      }
    }
    return peak;
  }

  void collectEdge(size_t first) {
    split_.takeEdge(work_.data(), 0, edge_);
    for (size_t block = first; block < std::min(first + kBatch, layout_.blocks); block++) {
      if (layout_.isSpacer(block)) continue;
      const T* from = edgeOf(block - first) + 2 * L * shape_.margin;
      size_t tick = layout_.wrap(layout_.tickOf(block));
      prefetchNextBlock(tick);
      for (size_t left = shape_.hop(); left-- > 0; from += 2 * L) {
        setTick(tick, from[0], from[L]);
        if (++tick == layout_.period) tick = 0;
      }
    }
  }

  // An odd reflection negates the real part of a band of positive frequencies, and keeps the imaginary one.
  void mirrorRight(size_t first, const BlockLayout::Mirror& mirror) {
    const int64_t hop = shape_.hop();
    bool isTaken = mirror.shift == 0;
    for (size_t block = first; block < std::min(first + kBatch, layout_.outputBlocks); block++) {
      const int64_t top = mirror.sum - layout_.tickOf(block), end = std::min(top, mirror.lastRight) + 1;
      const int64_t start = std::max(top - hop + 1, mirror.firstRight);
      if (start < end && !std::exchange(isTaken, true)) split_.takeEdge(work_.data(), mirror.shift, edge_);
      for (int64_t tick = start; tick < end; tick++) {
        const T* image = edgeOf(block - first) + 2 * L * (shape_.margin + (top - tick));
        setTick(tick, -image[0], image[L]);
      }
    }
  }

  double emit(size_t first, Sink& sink) {
    size_t counts[kBatch];
    double positions[kBatch];
    for (size_t j = 0; j < kBatch; j++) {
      const BlockOutputs outputs = layout_.outputsOf(first + j);
      counts[j] = outputs.count, positions[j] = outputs.position;
      size_t tick = layout_.wrap(layout_.tickOf(first + j) - static_cast<int64_t>(shape_.margin));
      prefetchNextBlock(tick + 2 * shape_.margin);
      T* to = edgeOf(j);
      for (size_t left = shape_.ticks; left-- > 0; to += 2 * L) {
        const T* from = tickAt(tick);
        to[0] = from[0], to[L] = from[L];
        if (++tick == layout_.period) tick = 0;
      }
    }
    const double peak = split_.synthesise(innerOf(first), edge_, positions, work_.data(), rows_.data());
    for (size_t j = 0; j < kBatch; j++)
      writeCentred(&rows_[j * split_.outputPitch()], L, 0, counts[j], centres_[first / kBatch], sink);
    return peak;
  }

  const BlockLayout& layout_;
  const BlockShape shape_;
  const BandSplit<T>& split_;
  const size_t hop_;  // In samples.
  std::vector<double> centres_;
  const size_t keptBatches_;
  const Scratch<ComplexVec<T>> inner_, period_, work_, edges_;
  const Scratch<T> rows_;  // The batch's samples on their way in, or out.
  ComplexVec<T>* const edge_[2];
};

}  // namespace

template <typename T>
double resampleInBlocks(const BlockLayout& layout, const BandSplit<T>& split, const Reader& padded,
                        Sink& sink) {
  return BlockResampler<T>(layout, split).run(padded, sink);
}

template double resampleInBlocks(const BlockLayout&, const BandSplit<float>&, const Reader&, Sink&);
template double resampleInBlocks(const BlockLayout&, const BandSplit<double>&, const Reader&, Sink&);

}  // namespace exg::EXG_ISA
