#include "kernels/resample/blocks.h"

#include <algorithm>
#include <cmath>

#include "kernels/scrambled_fft.h"

namespace exg::EXG_ISA {
namespace {

__extension__ using Wide = __int128;

constexpr size_t kMostSpareOutputs = 1 << 18;

int64_t floorDivide(Wide value, Wide unit) { return static_cast<int64_t>(value / unit - (value % unit < 0)); }

}  // namespace

BlockLayout::BlockLayout(const FftResampleSpec& spec, BlockShape blockShape)
    : shape(blockShape), period(spec.paddedLength / blockShape.decimation), spec_(spec) {
  const int64_t tick = shape.decimation, margin = shape.margin, last = spec.length - 1;
  const int64_t before = spec.padBefore, after = spec.paddedLength - spec.padBefore - spec.length;
  const auto tickOfOutput = [&](Wide output) {
    const Wide period = spec.resampledLength;
    return floorDivide((spec.skip + output) * spec.paddedLength - before * period, period * tick);
  };
  origin_ = std::min<int64_t>(tickOfOutput(0), 0);
  outputBlocks =
      divideUp(std::max(tickOfOutput(spec.outputLength - 1), last / tick) + 1 - origin_, shape.hop());
  blocks = std::max(outputBlocks, divideUp(period, shape.hop()));
  const bool isMirrored =
      spec.pad == Pad::kOdd && std::min(before, after) >= margin * tick && std::max(before, after) <= last;
  if (!isMirrored || blocks <= outputBlocks + 2) return;
  blocks = outputBlocks + 2;
  mirror = Mirror{before / tick - margin, last / tick + 1, (last + after) / tick - margin, 2 * last / tick,
                  static_cast<size_t>(2 * last % tick)};
}

// Fitted to timings, in passes over one complex vector.
double BlockLayout::cost(size_t batch) const {
  constexpr double kSamplePasses = 8, kTickPasses = 55, kPeriodPasses = 4, kCachedSamples = 2048;
  const double samples = static_cast<double>(shape.samples());
  const double spill = 1 + 0.2 * std::max(0.0, std::log2(samples / kCachedSamples));
  const double each =
      samples * (2 * scrambledFftCost(shape.samples()) + kSamplePasses) * spill + kTickPasses * shape.ticks;
  return static_cast<double>(divideUp(blocks, batch)) * each + kPeriodPasses * static_cast<double>(period);
}

std::optional<BlockLayout> BlockLayout::choose(const FftResampleSpec& spec, size_t batch, bool precise) {
  const size_t from = spec.paddedLength, band = std::min(from, spec.resampledLength);
  // The filters' tails are then below 1e-7 and 1e-12.
  const size_t margin = precise ? 20 : 12;
  // The Convolver's unit of length, for the edge band.
  const size_t unit = batch * batch / 4;
  std::optional<BlockLayout> best;
  if (smoothLength(from) != from || spec.skip + spec.outputLength > 2 * spec.resampledLength) return best;
  for (size_t decimation = 4; from % (decimation * unit) == 0; decimation *= 2) {
    // The edge band must be a small part of the whole one, and a large batch must be mostly signal.
    if (decimation * band < 4 * from || (decimation > 64 && from / decimation < 1024)) continue;
    for (size_t ticks = precise ? 128 : 64; ticks <= 512; ticks *= 2) {
      const BlockLayout layout(spec, {decimation, ticks, margin});
      // A few samples, upsampled a great deal, would need memory for a whole batch of outputs.
      const size_t spans = divideUp(batch * layout.shape.hop(), layout.period);
      if (spans > 4 && spec.resampledLength > kMostSpareOutputs / spans) continue;
      if (!best || layout.cost(batch) < best->cost(batch)) best = layout;
    }
  }
  return best;
}

int64_t BlockLayout::tickOf(size_t block) const {
  if (mirror && block > outputBlocks) return mirror->lastRight + 1;
  return origin_ + static_cast<int64_t>(block * shape.hop());
}

size_t BlockLayout::wrap(int64_t tick) const {
  const int64_t length = period;
  return (tick % length + length) % length;
}

BlockOutputs BlockLayout::outputsOf(size_t block) const {
  // Positions are counted from the start of the padding, in parts of a sample that make them whole.
  const Wide parts = spec_.resampledLength, step = spec_.paddedLength, tick = parts * shape.decimation;
  const Wide start = (origin_ + Wide{block} * shape.hop()) * tick + spec_.padBefore * parts;
  const auto firstFrom = [&](Wide position) {
    return std::clamp<int64_t>(-floorDivide(-position, step), spec_.skip, spec_.skip + spec_.outputLength);
  };
  const int64_t first = firstFrom(start), end = firstFrom(start + shape.hop() * tick);
  if (first == end) return {};
  return {static_cast<size_t>(end - first),
          static_cast<double>(first * step - start + shape.margin * tick) / static_cast<double>(parts)};
}

void BlockLayout::Sequence::read(size_t start, size_t count, double* out) const {
  const BlockShape& shape = layout_.shape;
  const size_t length = layout_.spec_.paddedLength, hop = shape.hop() * shape.decimation;
  const size_t seamBlock = layout_.outputBlocks + 1, seam = layout_.mirror ? seamBlock * hop : SIZE_MAX;
  while (count > 0) {
    const size_t block = start < seam ? 0 : seamBlock;
    const size_t first = layout_.wrap(layout_.tickOf(block) - static_cast<int64_t>(shape.margin));
    const size_t at = (layout_.spec_.padBefore + first * shape.decimation + start - block * hop) % length;
    const size_t part = std::min({count, length - at, start < seam ? seam - start : count});
    padded_.read(at, part, out);
    start += part, count -= part, out += part;
  }
}

}  // namespace exg::EXG_ISA
