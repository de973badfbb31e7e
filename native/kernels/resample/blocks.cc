#include "kernels/resample/blocks.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/ordered_fft.h"
#include "kernels/resample/interpolator.h"
#include "runtime/error.h"

namespace exg::EXG_ISA {
namespace {

__extension__ using Wide = __int128;

constexpr size_t kMostSpareOutputs = 1 << 18, kLongestFilteredBlock = 1 << 17;

int64_t floorDivide(Wide value, Wide unit) { return static_cast<int64_t>(value / unit - (value % unit < 0)); }

// Fitted to timings, in passes over one complex vector.
double transformCost(size_t length, size_t lanes) {
  constexpr double kOtherPasses = 9, kCachedVectors = 2048;
  const double vectors = static_cast<double>(length / lanes);
  const double spill = 1 + 0.15 * std::max(0.0, std::log2(vectors / kCachedVectors));
  return vectors * (scrambledFftCost(length / lanes) + kOtherPasses) * spill;
}

// A block at the new rate if that has a smooth length, or else a finer grid for the Interpolator.
size_t gridLength(const FftResampleSpec& spec, size_t samples, size_t lanes, bool precise) {
  const size_t from = spec.paddedLength, to = spec.resampledLength;
  const double band = static_cast<double>(std::min(from, to)) / static_cast<double>(from);
  const double oversampling =
      precise ? Interpolator<double>::kOversampling : Interpolator<float>::kOversampling;
  const size_t least = static_cast<size_t>(std::ceil(oversampling * band * static_cast<double>(samples)));
  const size_t shared = std::gcd(from, to), exact = samples / (from / shared) * (to / shared);
  if (samples % (from / shared) == 0 && exact <= 2 * least && orderedLength(exact, lanes) == exact)
    return exact;
  const size_t shortest = orderedLength(least, lanes), next = orderedLength(shortest + 1, lanes);
  return transformCost(next, lanes) < transformCost(shortest, lanes) ? next : shortest;
}

}  // namespace

size_t filterReach(const FftResampleSpec& spec) {
  const Wide after = spec.after ? spec.after->delay : 0;
  return (spec.before ? spec.before->delay : 0) -
         floorDivide(-after * spec.paddedLength, spec.resampledLength);
}

BlockLayout::BlockLayout(const FftResampleSpec& resampling, BlockShape blockShape)
    : spec(resampling), shape(blockShape), period(spec.paddedLength / shape.decimation) {
  const int64_t tick = shape.decimation, reach = shape.reach, margin = shape.margin, last = spec.length - 1;
  const int64_t before = spec.padBefore, after = spec.paddedLength - spec.padBefore - spec.length;
  origin_ = std::min<int64_t>(tickOfOutput(0), 0);
  end_ = std::max(tickOfOutput(spec.outputLength - 1), last / tick) + 1;
  outputBlocks = divideUp(end_ - origin_, shape.hop());
  blocks = std::max(outputBlocks, divideUp(period, shape.hop()));
  // The blocks then read one reflection, which must hold the padding and all that the filters see of it.
  const bool isMirrored = spec.pad == Pad::kOdd && origin_ >= -1 && end_ <= last / tick + 2 &&
                          std::min(before, after) >= (reach + 2) * tick &&
                          std::max(before, after) + margin * tick <= last;
  const bool isShort = outputBlocks < 4 && blocks <= outputBlocks + 1 && !spec.before;
  if (!isMirrored || isShort) return;
  blocks = outputBlocks + 1;
  mirror = Mirror{before / tick - reach, last / tick + 1, (last + after) / tick - reach, 2 * last / tick,
                  static_cast<size_t>(2 * last % tick)};
}

int64_t BlockLayout::tickOfOutput(size_t output) const {
  const Wide parts = spec.resampledLength;
  return floorDivide(Wide{spec.skip + output} * spec.paddedLength - spec.padBefore * parts,
                     parts * shape.decimation);
}

double BlockLayout::cost(size_t lanes) const {
  constexpr double kTickPasses = 8, kPeriodPasses = 3, kPairPasses = 1000, kOutputPasses = 0.5;
  const double edge = kTickPasses * static_cast<double>(shape.ticks) + kPairPasses;
  // Outputs cost the same in any layout, unless they have to be interpolated.
  const bool isExact = Wide{shape.grid} * spec.paddedLength == Wide{shape.samples()} * spec.resampledLength;
  // The ends of a filter that follows take one more pair.
  const size_t pairsOut = divideUp(outputBlocks, 2) + (spec.after ? 1 : 0);
  return static_cast<double>(pairs()) * (transformCost(shape.samples(), lanes) + edge) +
         static_cast<double>(pairsOut) * (transformCost(shape.grid, lanes) + edge) +
         kPeriodPasses * static_cast<double>(period) +
         (isExact ? 0 : kOutputPasses * static_cast<double>(spec.outputLength));
}

std::optional<BlockLayout> BlockLayout::chooseTicks(const FftResampleSpec& spec, size_t lanes, bool precise,
                                                    size_t decimation) {
  // The filters' tails are then below 1e-7 and 1e-12.
  const size_t reach = precise ? 20 : 12, filters = filterReach(spec),
               margin = reach + divideUp(filters, decimation);
  // The seam's block needs four reaches and three ticks.
  const size_t least = std::max(4 * reach + 3, 3 * margin), widest = std::max<size_t>(lanes, 8);
  std::optional<BlockLayout> best;
  for (size_t ticks = orderedLength(least, widest); ticks <= 8 * least;
       ticks = orderedLength(ticks + 1, widest)) {
    const size_t samples = ticks * decimation;
    if (filters > 0 && samples > kLongestFilteredBlock) break;
    BlockLayout layout(spec, {decimation, ticks, reach, margin, gridLength(spec, samples, lanes, precise)});
    // A few samples, upsampled a great deal, would need memory for a whole block of outputs.
    const size_t spans = divideUp(2 * layout.shape.hop(), layout.period);
    if (spans > 4 && spec.resampledLength > kMostSpareOutputs / spans) break;
    if (spec.before && !layout.mirror) break;
    layout.cost_ = layout.cost(lanes);
    if (!best || layout.cost_ < best->cost_) best = layout;
    if (layout.blocks == 1) break;
  }
  return best;
}

std::optional<BlockLayout> BlockLayout::choose(const FftResampleSpec& spec, size_t lanes, bool precise) {
  const size_t from = spec.paddedLength, band = std::min(from, spec.resampledLength);
  std::optional<BlockLayout> best;
  if (smoothLength(from) != from || spec.skip + spec.outputLength > 2 * spec.resampledLength) return best;
  // The edge band must be a small part of the whole one.
  size_t shortest = 4;
  while (shortest * band < 4 * from) shortest *= 2;
  // Shorter ticks have shorter margins, but a wider edge band.
  for (size_t decimation = std::max<size_t>(shortest, 128); decimation >= shortest; decimation /= 2) {
    // A large block must be mostly signal.
    if (from % (decimation * lanes * lanes) != 0 || (decimation > 64 && from / decimation < 1024)) continue;
    const std::optional<BlockLayout> layout = chooseTicks(spec, lanes, precise, decimation);
    if (layout && best && layout->cost_ >= best->cost_) break;
    if (layout) best = layout;
  }
  return best;
}

size_t BlockLayout::cutoff() const {
  return product(std::min(spec.paddedLength, spec.resampledLength), shape.ticks) / (2 * period);
}

size_t BlockLayout::mostOutputs() const {
  return divideUp(product(spec.resampledLength, shape.hop()), period);
}

Block BlockLayout::block(size_t index) const {
  if (isSeam(index)) {
    const int64_t first = mirror->lastRight + 1;
    return {first, period - static_cast<size_t>(mirror->left + first), shape.reach};
  }
  const int64_t first = origin_ + static_cast<int64_t>(index * shape.hop());
  return {first, mirror ? std::min<size_t>(shape.hop(), end_ - first) : shape.hop(), shape.margin};
}

size_t BlockLayout::wrap(int64_t tick) const {
  const int64_t length = period;
  return (tick % length + length) % length;
}

BlockOutputs BlockLayout::outputsFrom(size_t first, size_t end) const {
  const size_t index = static_cast<size_t>(tickOfOutput(first) - origin_) / shape.hop();
  // Positions are counted from the start of the padding, in parts of a sample that make them whole.
  const Wide parts = spec.resampledLength, step = spec.paddedLength, tick = parts * shape.decimation;
  const Wide start = block(index).first * tick + spec.padBefore * parts;
  const size_t next = static_cast<size_t>(-floorDivide(-(start + shape.hop() * tick), step)) - spec.skip;
  const Wide position = (spec.skip + first) * step - start + shape.margin * tick;
  return {index, std::min(next, end) - first, static_cast<double>(position) / static_cast<double>(parts)};
}

}  // namespace exg::EXG_ISA
