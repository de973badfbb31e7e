#include "kernels/resample/band_split.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/polynomial.h"
#include "kernels/resample/gains.h"
#include "kernels/resample/phasor.h"
#include "runtime/error.h"

namespace exg::EXG_ISA {
namespace {

// Rises from 0 to 1 over the `width` bins up to `end`: the running sum of a Kaiser window. A filter with such
// slopes reaches `reach` ticks.
class Slope {
 public:
  Slope(double end, size_t width, size_t reach) : first_(static_cast<size_t>(end) + 1 - width), sums_(width) {
    const double beta = M_PI / 2 * static_cast<double>(reach), half = static_cast<double>(width) / 2;
    for (size_t i = 0; i < width; i++) {
      const double x = (static_cast<double>(first_ + i) - 0.5 - (end - half)) / half;
      sums_[i] = std::fabs(x) < 1 ? besselI0(beta * std::sqrt(1 - x * x)) : 0;
    }
    std::partial_sum(sums_.begin(), sums_.end(), sums_.begin());
  }

  double operator()(size_t bin) const {
    return bin < first_ ? 0 : sums_[std::min(bin - first_, sums_.size() - 1)] / sums_.back();
  }

 private:
  size_t first_;
  std::vector<double> sums_;
};

// Bin k of the edge band is the signal's bin that equals k modulo its length, and is nearest the wall.
std::vector<Complex<double>> wallResponse(size_t from, size_t to, size_t period) {
  const size_t band = std::min(from, to);
  std::vector<Complex<double>> response(period);
  for (size_t bin = band / 2 - period / 2 + 1; 2 * bin < band; bin++) response[bin % period].r = 1;
  // As MNE has it, for each of the bins ±band / 2.
  if (band % 2 == 0) response[band / 2 % period].r = to < from ? 1 : to > from ? 0.5 : 0.25;
  return response;
}

struct Negatives {
  static constexpr int of(int lane, int lanes) { return lane == 0 ? 0 : 2 * lanes - lane; }
};

// The first lane of `first`, and then the others of `rest` backwards. It turns bins into their negatives.
template <typename V>
EXG_INLINE Complex<V> mirrored(const Complex<V>& first, const Complex<V>& rest) {
  return {shuffleBy<Negatives>(first.r, rest.r), shuffleBy<Negatives>(first.i, rest.i)};
}

// A vector of bins of each of the two real signals in a complex one, doubled, from its bins k and -k.
template <typename V>
EXG_INLINE void part(const Complex<V>* bins, size_t vectors, size_t at, Complex<V> (&parts)[2]) {
  const Complex<V> up = bins[at], down = mirrored(bins[at == 0 ? 0 : vectors - at], bins[vectors - at - 1]);
  parts[0] = {up.r + down.r, up.i - down.i};
  parts[1] = {up.i + down.i, down.r - up.r};
}

template <typename V>
EXG_INLINE Complex<V> weighted(const Complex<V>& bins, V weights) {
  return {bins.r * weights, bins.i * weights};
}

}  // namespace

template <typename T>
BandSplit<T>::BandSplit(const BlockLayout& layout)
    : cutoff_(layout.cutoff()),
      firstTaken_((cutoff_ + 1 - layout.shape.ticks / 2) / L),
      firstRestored_((cutoff_ + 1 - layout.shape.ticks) / L),
      end_(divideUp(cutoff_ + 1 + layout.shape.ticks / 2, L)),
      blockFft_(layout.shape.samples(), end_ + 1),
      edgeFft_(layout.shape.ticks),
      gridFft_(layout.shape.grid, end_ + 1),
      wall_(wallResponse(layout.spec.paddedLength, layout.spec.resampledLength, layout.period)),
      interpolator_(product(layout.period, layout.shape.grid),
                    product(layout.spec.resampledLength, layout.shape.ticks), layout.mostOutputs()) {
  const FftResampleSpec& spec = layout.spec;
  const BlockShape& shape = layout.shape;
  const size_t from = spec.paddedLength, to = spec.resampledLength, width = shape.ticks / 2, bins = end_ * L;
  const double samples = static_cast<double>(shape.samples());
  const Slope slope(static_cast<double>(std::min(from, to)) / static_cast<double>(2 * from) * samples, width,
                    shape.reach);
  const auto gainsOf = [&](const FirSpec* filter, size_t step, size_t unit) {
    return filter ? zeroPhaseGains(filter->taps, step, unit, bins) : std::vector<double>(bins, 1);
  };
  const std::vector<double> before = gainsOf(spec.before, 1, shape.samples()),
                            after = gainsOf(spec.after, layout.period, product(to, shape.ticks));
  for (Weights& weights : weights_) {
    weights = {std::vector<Vec<T>>(end_ - firstTaken_), std::vector<Vec<T>>(innerSize()),
               std::vector<Vec<T>>(end_ - firstRestored_)};
  }
  for (size_t bin = 0; bin <= cutoff_ + width; bin++) {
    const size_t at = bin / L;
    const double correction =
        interpolator_.correction(static_cast<double>(bin) / static_cast<double>(shape.grid));
    const double fallen = bin < width ? 0 : slope(bin - width);
    for (const bool filters : {false, true}) {
      auto& [taken, inner, restored] = weights_[filters];
      const double first = filters ? before[bin] : 1, last = (filters ? after[bin] : 1) * correction;
      if (at >= firstTaken_)
        taken[at - firstTaken_][bin % L] = static_cast<T>((slope(bin) - fallen) * first / (2 * samples));
      if (bin <= cutoff_)
        inner[at][bin % L] = static_cast<T>((1 - slope(bin)) * before[bin] * last / (2 * samples));
      if (at >= firstRestored_) {
        restored[at - firstRestored_][bin % L] =
            static_cast<T>((slope(bin + width) - fallen) * last / static_cast<double>(shape.ticks));
      }
    }
  }
}

template <typename T>
size_t BandSplit<T>::bytes() const {
  const auto& [taken, inner, restored] = weights_[0];
  return blockFft_.bytes() + edgeFft_.bytes() + gridFft_.bytes() + wall_.bytes() + interpolator_.bytes() +
         2 * (taken.size() + inner.size() + restored.size()) * sizeof(Vec<T>);
}

template <typename T>
void BandSplit<T>::analyse(Vectors samples, Vectors bins, const Inner (&inner)[2]) const {
  blockFft_.forward(samples, bins);
  Inner real = inner[0], imaginary = inner[1];
  for (size_t at = 0, count = innerSize(), vectors = blockFft_.vectors(); at < count; at++) {
    ComplexVec<T> parts[2];
    part(bins, vectors, at, parts);
    real.put(parts[0]), imaginary.put(parts[1]);
  }
}

template <typename T>
void BandSplit<T>::takeEdge(const ComplexVec<T>* bins, size_t half, size_t shift, bool filters, Vectors spare,
                            Vectors ticks) const {
  std::fill_n(spare, edgeSize(), ComplexVec<T>{});
  Phasor<T> phasor(static_cast<double>(shift) / static_cast<double>(blockFft_.length()), firstTaken_);
  for (size_t at = firstTaken_, folded = at % edgeSize(); at < end_; at++) {
    ComplexVec<T> parts[2];
    part(bins, blockFft_.vectors(), at, parts);
    spare[folded] =
        spare[folded] + parts[half] * weighted(phasor.next(), weights_[filters].taken[at - firstTaken_]);
    if (++folded == edgeSize()) folded = 0;
  }
  edgeFft_.inverse(spare, ticks);
}

template <typename T>
void BandSplit<T>::synthesise(const Bands (&blocks)[2], bool filters, Vectors bins, Vectors grid) const {
  for (const Bands& block : blocks) edgeFft_.forward(block.ticks, block.spare);
  // Every block's first output moves to the same place, so all are interpolated with the same weights.
  const auto phasorOf = [&](const Bands& block) {
    return Phasor<T>(block.position / static_cast<double>(blockFft_.length()) -
                         static_cast<double>(interpolator_.lead()) / static_cast<double>(gridFft_.length()),
                     0);
  };
  Phasor<T> phasors[2] = {phasorOf(blocks[0]), phasorOf(blocks[1])};
  ComplexVec<T> up, down, below{};
  // Gives vector `at` of the pair's bins, and the one that is as far below 0.
  const auto join = [&](const ComplexVec<T>& real, const ComplexVec<T>& imaginary) {
    const ComplexVec<T> a = real * phasors[0].next(), b = imaginary * phasors[1].next();
    const ComplexVec<T> negative{a.r + b.i, b.r - a.i};
    up = {a.r - b.i, a.i + b.r};
    down = mirrored(negative, below);
    below = negative;
  };
  const size_t vectors = gridFft_.vectors();
  const Vec<T>* const weights = weights_[filters].inner.data();
  Inner inner[2] = {blocks[0].inner, blocks[1].inner};
  for (size_t at = 0, end = firstRestored_; at < end; at++) {
    join(weighted(inner[0].take(), weights[at]), weighted(inner[1].take(), weights[at]));
    bins[at] = up;
    if (at > 0) bins[vectors - at] = down;
  }
  for (size_t at = firstRestored_; at <= end_; at++) {
    ComplexVec<T> parts[2] = {};
    for (size_t half = 0; half < 2 && at < end_; half++) {
      parts[half] =
          weighted(blocks[half].spare[at % edgeSize()], weights_[filters].restored[at - firstRestored_]);
      if (at < innerSize()) parts[half] = parts[half] + weighted(inner[half].take(), weights[at]);
    }
    join(parts[0], parts[1]);
    // On a grid that is not oversampled, the last of these bins fold onto each other's mirrors.
    bins[vectors - at] = 2 * at > vectors ? bins[vectors - at] + down : down;
    bins[at] = 2 * at >= vectors ? bins[at] + up : up;
  }
  gridFft_.inverse(bins, grid);
}

template class BandSplit<float>;
template class BandSplit<double>;

}  // namespace exg::EXG_ISA
