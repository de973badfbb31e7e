#include "kernels/resample/block_resampler.h"

#include <algorithm>

#include "runtime/plan_cache.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kMostKeptBytes = size_t{48} << 20;

std::string keyOfFilter(const FirSpec* filter) {
  return filter ? keyOf(filter->taps.data(), filter->taps.size()) : std::string();
}

}  // namespace

template <typename T>
BlockResampler<T>::BlockResampler(const FftResampleSpec& spec)
    : layout_(BlockLayout::choose(spec, kLanes<T>, kPrecise)) {
  for (size_t side = 0; layout_ && side < 2; side++) {
    if (spec.before) seam_[side] = makeFirStage(*spec.before, 3 * spec.length - 2, seam()[side]);
    if (!spec.after) continue;
    const size_t reach = spec.after->delay;
    ends_[side] = makeFirStage(*spec.after, 4 * reach, {3 * reach * side, reach});
  }
}

template <typename T>
const BandSplit<T>& BlockResampler<T>::split() const {
  return split_.get([&] {
    const FftResampleSpec& spec = layout_->spec;
    const BlockShape& shape = layout_->shape;
    const std::string before = keyOfFilter(spec.before);
    const size_t key[] = {spec.paddedLength, spec.resampledLength, shape.decimation, shape.ticks,
                          before.size()};
    return cachedPlan<BandSplit<T>>(keyOf(key, 5) + before + keyOfFilter(spec.after), *layout_);
  });
}

// With a mirror it has a whole reflection on each side. A symmetric filter turns an odd reflection into that
// of its output, so blocks can filter as they go.
template <typename T>
Padded BlockResampler<T>::pad(const Reader& signal) const {
  const FftResampleSpec& spec = layout_->spec;
  return Padded(signal, spec.length, origin(), spec.pad, spec.paddedLength);
}

// The end of the padding after the signal, and the start of the padding before it.
template <typename T>
std::array<Stretch, 2> BlockResampler<T>::seam() const {
  const FftResampleSpec& spec = layout_->spec;
  const auto [first, count, margin] = layout_->block(layout_->outputBlocks);
  const size_t tick = layout_->shape.decimation, start = (first - margin) * tick;
  const size_t length = spec.paddedLength - spec.padBefore - start;
  return {Stretch{origin() + start, length},
          Stretch{origin() - spec.padBefore, (count + 2 * margin) * tick - length}};
}

template <typename T>
double BlockResampler<T>::readSeam(size_t side, const Reader& padded, Sink& sink) const {
  if (seam_[side]) return seam_[side]->apply(padded, sink, kPrecise);
  copySignal(padded, seam()[side], sink);
  return 0;
}

template <typename T>
double BlockResampler<T>::finish(Passes<T>& passes, Sink& sink) const {
  const FftResampleSpec& spec = layout_->spec;
  passes.cutEdge();
  if (!spec.after) {
    passes.synthesise({{0, spec.outputLength}}, false, sink);
    return passes.peak();
  }
  // The filter after pads the outputs anew, so within its reach of the ends it runs by itself. Both ends, end
  // to end, are a signal that is padded as the whole one is.
  const size_t reach = spec.after->delay;
  const Scratch<double> samples(4 * reach);
  Held ends(samples.data(), 4 * reach);
  passes.synthesise({{0, 2 * reach}, {spec.outputLength - 2 * reach, 2 * reach}}, false, ends);
  const double head = ends_[0]->apply(ends, sink, kPrecise);
  passes.synthesise({{reach, spec.outputLength - 2 * reach}}, true, sink);
  const double tail = ends_[1]->apply(ends, sink, kPrecise);
  return std::max({head, passes.peak(), tail});
}

template <typename T>
double BlockResampler<T>::resample(const Reader& signal, Sink& sink) const {
  const BlockLayout& layout = *layout_;
  const Padded padded = pad(signal);
  const size_t seamLength = layout.mirror ? seam()[0].length + seam()[1].length : 0;
  const Scratch<ComplexVec<T>> period(layout.period / kLanes<T>);
  const Scratch<double> numbers(layout.blocks + seamLength);
  Held seamSamples(&numbers[layout.blocks], seamLength);
  double peak = 0;
  for (size_t side = 0; layout.mirror && side < 2; side++)
    peak = std::max(peak, readSeam(side, padded, seamSamples));
  const size_t stride = split().innerSize(), places = layout.outputBlocks + 1;
  const bool isKept = product(places, stride) <= kMostKeptBytes / sizeof(ComplexVec<T>);
  const Scratch<ComplexVec<T>> inner((isKept ? places : 2) * stride);
  Passes<T> passes(layout, split(), {period.data(), numbers.data(), {{}, inner.data()}, stride, isKept},
                   {padded, seamSamples, origin()});
  for (size_t pair = 0; pair < layout.pairs(); pair++) passes.analyse(pair);
  return std::max(peak, finish(passes, sink));
}

template class BlockResampler<float>;
template class BlockResampler<double>;

}  // namespace exg::EXG_ISA
