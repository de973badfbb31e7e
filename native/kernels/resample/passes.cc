#include "kernels/resample/passes.h"

#include <algorithm>

#include "kernels/centred.h"

namespace exg::EXG_ISA {
namespace {

// A periodic signal, from sample `first` on.
class Wrapped final : public Reader {
 public:
  Wrapped(const Reader& inner, size_t period, size_t first) : inner_(inner), period_(period), first_(first) {}

  void read(size_t start, size_t count, double* out) const override {
    for (size_t at = (first_ + start) % period_; count > 0; at = 0) {
      const size_t part = std::min(count, period_ - at);
      inner_.read(at, part, out);
      count -= part, out += part;
    }
  }

  const RowReader* rowsOf(size_t& start, size_t count) const override {
    start = (first_ + start) % period_;
    return count <= period_ - start ? inner_.rowsOf(start, count) : nullptr;
  }

 private:
  const Reader& inner_;
  size_t period_, first_;
};

// The real part of one of some ticks; the imaginary part is a vector further on.
template <typename T>
EXG_INLINE T* tickAt(ComplexVec<T>* ticks, size_t tick) {
  return reinterpret_cast<T*>(ticks) + 2 * tick - tick % kLanes<T>;
}

template <typename T>
EXG_INLINE void copyTick(const T* from, T* to) {
  to[0] = from[0], to[kLanes<T>] = from[kLanes<T>];
}

// An odd reflection negates the real part of a band of positive frequencies, and keeps the imaginary one.
template <typename T>
EXG_INLINE void mirrorTick(const T* from, T* to) {
  to[0] = -from[0], to[kLanes<T>] = from[kLanes<T>];
}

}  // namespace

template <typename T>
Passes<T>::Passes(const BlockLayout& layout, const BandSplit<T>& split, Findings findings, Input input)
    : layout_(layout),
      split_(split),
      findings_(findings),
      input_(input),
      samples_(split.workSize()),
      // Outputs on their way out lie here too.
      bins_(std::max(split.workSize(), split.interpolator().pitch() / L)),
      edges_(4 * split.edgeSize()) {}

// The first place is for blocks without outputs. So outputs never catch up with a band that has yet to be
// read.
template <typename T>
typename BandStore<T>::Cursor Passes<T>::innerOf(size_t block, size_t half) const {
  const size_t place = !findings_.isKept ? half : block < layout_.outputBlocks ? block + 1 : 0;
  return {findings_.store, place * findings_.stride};
}

// A constant only takes the filters' gain, so each block's level can stay out of the transforms.
template <typename T>
void Passes<T>::fill(size_t index, size_t half) {
  T* const vectors = reinterpret_cast<T*>(samples_.data()) + half * L;
  const size_t tick = layout_.shape.decimation;
  size_t length = 0;
  if (index < layout_.blocks) {
    const auto [first, count, margin] = layout_.block(index);
    const int64_t start = first - static_cast<int64_t>(margin);
    const Wrapped own(
        input_.padded, layout_.mirror ? SIZE_MAX : layout_.spec.paddedLength,
        input_.origin + (layout_.mirror ? static_cast<size_t>(start) : layout_.wrap(start)) * tick);
    const Reader& reader = layout_.isSeam(index) ? input_.seam : own;
    length = (count + 2 * margin) * tick;
    findings_.centres[index] = roughMean(reader, 0, length);
    peak_ = std::max(peak_, readCentred(reader, 0, length, findings_.centres[index], vectors, 2 * L));
  }
  for (size_t i = divideUp(length, L); i < layout_.shape.samples() / L; i++)
    store(vectors + 2 * i * L, Vec<T>{});
}

template <typename T>
void Passes<T>::transform(const size_t (&blocks)[2]) {
  for (size_t half = 0; half < 2; half++) fill(blocks[half], half);
  split_.analyse(samples_.data(), bins_.data(), {innerOf(blocks[0], 0), innerOf(blocks[1], 1)});
}

template <typename T>
void Passes<T>::collectEdge(size_t index, size_t half) {
  const auto [first, count, margin] = layout_.block(index);
  split_.takeEdge(bins_.data(), half, 0, !layout_.isSeam(index), spareOf(half), ticksOf(half));
  const Vectors ticks = ticksOf(half), period = findings_.period;
  for (size_t i = 0, tick = layout_.wrap(first), end = layout_.period; i < count; i++) {
    copyTick(tickAt<T>(ticks, margin + i), tickAt<T>(period, tick));
    if (++tick == end) tick = 0;
  }
}

template <typename T>
void Passes<T>::mirrorRight(size_t index, size_t half) {
  const BlockLayout::Mirror& mirror = *layout_.mirror;
  const auto [first, count, margin] = layout_.block(index);
  const int64_t top = mirror.sum - first, end = std::min(top, mirror.lastRight) + 1;
  const int64_t start = std::max(top - static_cast<int64_t>(count) + 1, mirror.firstRight);
  if (start < end && mirror.shift > 0)
    split_.takeEdge(bins_.data(), half, mirror.shift, true, spareOf(half), ticksOf(half));
  for (int64_t tick = start; tick < end; tick++)
    mirrorTick(tickAt<T>(ticksOf(half), margin + (top - tick)), tickAt<T>(findings_.period, tick));
}

template <typename T>
void Passes<T>::analyse(size_t pair) {
  transform({2 * pair, 2 * pair + 1});
  for (size_t half = 0; half < 2 && 2 * pair + half < layout_.blocks; half++) {
    const size_t block = 2 * pair + half;
    collectEdge(block, half);
    if (layout_.mirror && !layout_.isSeam(block)) mirrorRight(block, half);
  }
}

template <typename T>
void Passes<T>::cutEdge() {
  for (size_t tick = 1; layout_.mirror && tick <= static_cast<size_t>(layout_.mirror->left); tick++)
    mirrorTick(tickAt<T>(findings_.period, tick), tickAt<T>(findings_.period, layout_.period - tick));
  split_.cutEdge(findings_.period);
}

template <typename T>
void Passes<T>::emit(const BlockOutputs (&pair)[2], bool filters, Sink& sink) {
  if (!findings_.isKept) transform({pair[0].block, pair[1].block});
  for (size_t half = 0; half < 2; half++) {
    const Block block = layout_.block(pair[half].block);
    const Vectors ticks = ticksOf(half), period = findings_.period;
    size_t tick = layout_.wrap(block.first - static_cast<int64_t>(block.margin));
    for (size_t i = 0, count = layout_.shape.ticks, end = layout_.period; i < count; i++) {
      copyTick(tickAt<T>(period, tick), tickAt<T>(ticks, i));
      if (++tick == end) tick = 0;
    }
  }
  const auto bandsOf = [&](size_t half) {
    return typename BandSplit<T>::Bands{innerOf(pair[half].block, half), ticksOf(half), spareOf(half),
                                        pair[half].position};
  };
  split_.synthesise({bandsOf(0), bandsOf(1)}, filters, bins_.data(), samples_.data());

  const Interpolator<T>& interpolator = split_.interpolator();
  const bool isDone = interpolator.isIdle();
  T* const outputs = reinterpret_cast<T*>(isDone ? samples_.data() : bins_.data());
  if (!isDone) {
    const size_t count = std::max(pair[0].count, pair[1].count);
    peak_ = std::max(peak_, interpolator.interpolate(samples_.data(), count, outputs));
  }
  const double gain = gainOf(layout_.spec.before) * (filters ? gainOf(layout_.spec.after) : 1);
  for (size_t half = 0; half < 2; half++) {
    writeCentred(outputs + half * (isDone ? L : interpolator.pitch()), isDone ? 2 * L : L, 0,
                 pair[half].count, findings_.centres[pair[half].block] * gain, sink);
  }
}

template <typename T>
void Passes<T>::synthesise(std::initializer_list<Stretch> stretches, bool filters, Sink& sink) {
  std::optional<BlockOutputs> waiting;
  for (const auto& [start, length] : stretches) {
    for (size_t at = start; at < start + length;) {
      const BlockOutputs outputs = layout_.outputsFrom(at, start + length);
      at += outputs.count;
      if (waiting) emit({*waiting, outputs}, filters, sink);
      waiting = waiting ? std::nullopt : std::optional(outputs);
    }
  }
  if (waiting) emit({*waiting, {waiting->block, 0, waiting->position}}, filters, sink);
}

template class Passes<float>;
template class Passes<double>;

}  // namespace exg::EXG_ISA
