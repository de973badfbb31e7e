#include "kernels/resample/band_split.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/polynomial.h"
#include "runtime/error.h"

namespace exg::EXG_ISA {
namespace {

// Rises from 0 to 1 over the `width` bins up to `end`: the running sum of a Kaiser window. A filter with such
// slopes reaches `margin` ticks.
class Slope {
 public:
  Slope(double end, size_t width, size_t margin)
      : first_(static_cast<size_t>(end) + 1 - width), sums_(width) {
    const double beta = M_PI / 2 * static_cast<double>(margin), half = static_cast<double>(width) / 2;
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

// A block at the new rate if that has a smooth length, or else a finer grid for the Interpolator.
size_t gridLength(size_t from, size_t to, size_t samples, double oversampling) {
  const double band = static_cast<double>(std::min(from, to)) / static_cast<double>(from);
  const size_t least = static_cast<size_t>(std::ceil(oversampling * band * static_cast<double>(samples)));
  const size_t shared = std::gcd(from, to), exact = samples / (from / shared) * (to / shared);
  if (samples % (from / shared) == 0 && exact <= 2 * least && smoothLength(exact) == exact) return exact;
  const auto cost = [](size_t length) {
    return static_cast<double>(length) * (scrambledFftCost(length) + 1);
  };
  size_t best = smoothLength(least);
  for (size_t length = best; 2 * length <= 3 * least; length = smoothLength(length + 1)) {
    if (cost(length) < cost(best)) best = length;
  }
  return best;
}

// Bin k of the edge band is the signal's bin that equals k modulo its length, and is nearest the wall.
std::vector<Complex<double>> wallResponse(size_t from, size_t to, size_t period) {
  const size_t band = std::min(from, to);
  std::vector<Complex<double>> response(period);
  for (size_t bin = band / 2 - period / 2 + 1; 2 * bin < band; bin++) response[bin % period].r = 1;
  // As MNE has it, for each of the bins ±band / 2.
  if (band % 2 == 0) response[band / 2 % period].r = to < from ? 1 : to > from ? 0.5 : 0.25;
  return response;
}

// Bin k of each of the two real signals in a complex one, doubled, from its bins k and -k.
template <typename V>
EXG_INLINE void part(Complex<V> up, Complex<V> down, Complex<V> (&parts)[2]) {
  parts[0] = {up.r + down.r, up.i - down.i};
  parts[1] = {up.i + down.i, down.r - up.r};
}

// The inner bands of a long channel have left the cache by the time they are used.
template <bool kForWriting, typename C>
EXG_INLINE void prefetchPair(const C* pair) {
  for (size_t i = 0; i < 2 * sizeof(C); i += 64)
    __builtin_prefetch(reinterpret_cast<const char*>(pair) + 4096 + i, kForWriting);
}

// Gives bin after bin the factors that move each block forward by its own part of the block's length.
template <typename T>
class Advance {
 public:
  static constexpr size_t L = kLanes<T>, kFine = 32;

  explicit Advance(const double (&turns)[2 * L]) {
    double stepReal[2 * L], stepImaginary[2 * L];
    for (size_t j = 0; j < 2 * L; j++) {
      stepReal[j] = std::cos(2 * M_PI * turns[j]), stepImaginary[j] = std::sin(2 * M_PI * turns[j]);
      real_[j] = 1, imaginary_[j] = 0;
    }
    for (auto& fine : fine_) next(fine, stepReal, stepImaginary);
    for (size_t j = 0; j < 2 * L; j++) {
      strideReal_[j] = real_[j], strideImaginary_[j] = imaginary_[j];
      real_[j] = 1, imaginary_[j] = 0;
    }
  }

  // Applies them to `bin`, which counts up from 0.
  EXG_INLINE void apply(size_t bin, ComplexVec<T> (&parts)[2]) {
    if (bin % kFine == 0) next(coarse_, strideReal_, strideImaginary_);
    for (size_t half = 0; half < 2; half++)
      parts[half] = parts[half] * (coarse_[half] * fine_[bin % kFine][half]);
  }

 private:
  // Hands out the running power, which stays in float64, and multiplies it by a factor.
  void next(ComplexVec<T> (&power)[2], const double* real, const double* imaginary) {
    for (size_t half = 0; half < 2; half++)
      power[half] = {loadCentred<T>(real_ + half * L, 0), loadCentred<T>(imaginary_ + half * L, 0)};
    for (size_t j = 0; j < 2 * L; j++) {
      const Complex<double> product =
          Complex<double>{real_[j], imaginary_[j]} * Complex<double>{real[j], imaginary[j]};
      real_[j] = product.r, imaginary_[j] = product.i;
    }
  }

  ComplexVec<T> fine_[kFine][2], coarse_[2];
  double real_[2 * L], imaginary_[2 * L], strideReal_[2 * L], strideImaginary_[2 * L];
};

}  // namespace

template <typename T>
BandSplit<T>::BandSplit(size_t from, size_t to, BlockShape shape)
    : cutoff_(product(std::min(from, to), shape.ticks) / (2 * from / shape.decimation)),
      blockFft_(shape.samples()),
      edgeFft_(shape.ticks),
      gridFft_(gridLength(from, to, shape.samples(), Interpolator<T>::kOversampling)),
      wall_(wallResponse(from, to, from / shape.decimation)),
      interpolator_(product(from / shape.decimation, gridSize()), product(to, shape.ticks),
                    divideUp(product(to, shape.hop()), from / shape.decimation)) {
  const size_t width = shape.ticks / 2;
  const double samples = static_cast<double>(shape.samples());
  const Slope slope(static_cast<double>(std::min(from, to)) / static_cast<double>(2 * from) * samples, width,
                    shape.margin);
  const auto correction = [&](size_t bin) {
    return interpolator_.correction(static_cast<double>(bin) / static_cast<double>(gridSize()));
  };
  for (size_t bin = 0; bin <= cutoff_; bin++)
    inner_.push_back(static_cast<T>((1 - slope(bin)) * correction(bin) / (2 * samples)));
  for (size_t bin = cutoff_ + 1 - width; bin <= cutoff_ + width; bin++)
    taken_.push_back(static_cast<T>((slope(bin) - slope(bin - width)) / (2 * samples)));
  for (size_t bin = cutoff_ + 1 - 2 * width; bin <= cutoff_ + width; bin++) {
    const double weight = slope(bin + width) - slope(bin - width);
    restored_.push_back(static_cast<T>(weight * correction(bin) / static_cast<double>(shape.ticks)));
  }
}

template <typename T>
size_t BandSplit<T>::bytes() const {
  return blockFft_.bytes() + edgeFft_.bytes() + gridFft_.bytes() + wall_.bytes() + interpolator_.bytes() +
         (inner_.size() + taken_.size() + restored_.size()) * sizeof(T);
}

template <typename T>
void BandSplit<T>::analyse(ComplexVec<T>* blocks, ComplexVec<T>* inner) const {
  const size_t mask = blockFft_.length() - 1;
  blockFft_.forward(blocks);
  for (size_t bin = 0; bin <= cutoff_; bin++) {
    prefetchPair<true>(inner);
    ComplexVec<T> parts[2];
    part(blocks[blockFft_.slotOf(bin)], blocks[blockFft_.slotOf(-bin & mask)], parts);
    const T weight = inner_[bin];
    for (const ComplexVec<T>& value : parts) *inner++ = {value.r * weight, value.i * weight};
  }
}

template <typename T>
void BandSplit<T>::takeEdge(const ComplexVec<T>* spectra, size_t shift, Parted edge) const {
  const size_t ticks = edgeFft_.length(), samples = blockFft_.length(), first = cutoff_ + 1 - ticks / 2;
  const auto turn = [&](size_t bin) {
    const double angle = 2 * M_PI * static_cast<double>(bin * shift % samples) / static_cast<double>(samples);
    return Complex<double>{std::cos(angle), std::sin(angle)};
  };
  const Complex<double> step = turn(1);
  Complex<double> factor = turn(first);
  for (size_t bin = first; bin < first + ticks; bin++, factor = factor * step) {
    ComplexVec<T> parts[2];
    part(spectra[blockFft_.slotOf(bin)], spectra[blockFft_.slotOf(samples - bin)], parts);
    const Complex<T> weight{static_cast<T>(factor.r * taken_[bin - first]),
                            static_cast<T>(factor.i * taken_[bin - first])};
    for (size_t half = 0; half < 2; half++)
      edge[half][edgeFft_.slotOf(bin & (ticks - 1))] = parts[half] * weight;
  }
  for (ComplexVec<T>* half : edge) edgeFft_.inverse(half);
}

template <typename T>
double BandSplit<T>::synthesise(const ComplexVec<T>* inner, Parted edge, const double (&positions)[kBatch],
                                ComplexVec<T>* grid, T* out) const {
  const size_t ticks = edgeFft_.length(), length = gridSize(), first = cutoff_ + 1 - ticks;
  for (ComplexVec<T>* half : edge) edgeFft_.forward(half);
  // Every block's first output moves to the same place, so all lanes are interpolated with the same weights.
  double turns[kBatch];
  for (size_t j = 0; j < kBatch; j++) {
    turns[j] = positions[j] / static_cast<double>(blockFft_.length()) -
               static_cast<double>(interpolator_.lead()) / static_cast<double>(length);
  }
  Advance<T> advance(turns);
  const auto join = [&](size_t bin, ComplexVec<T>(&parts)[2], ComplexVec<T>& up, ComplexVec<T>& down) {
    advance.apply(bin, parts);
    up = {parts[0].r - parts[1].i, parts[0].i + parts[1].r};
    down = {parts[0].r + parts[1].i, parts[1].r - parts[0].i};
  };
  for (size_t bin = 0; bin < first; bin++) {
    prefetchPair<false>(inner + 2 * bin);
    ComplexVec<T> parts[2] = {inner[2 * bin], inner[2 * bin + 1]};
    join(bin, parts, grid[gridFft_.slotOf(bin)], grid[gridFft_.slotOf(bin == 0 ? 0 : length - bin)]);
  }
  for (size_t bin = first; bin <= length - first; bin++) {
    ComplexVec<T>& slot = grid[gridFft_.slotOf(bin)];
    slot.r = slot.i = Vec<T>{};
  }
  // On a grid that is not oversampled, the last of these bins fold onto each other's mirrors.
  for (size_t bin = first; bin < first + restored_.size(); bin++) {
    prefetchPair<false>(inner + 2 * std::min(bin, cutoff_));
    ComplexVec<T> parts[2], up, down;
    for (size_t half = 0; half < 2; half++) {
      const ComplexVec<T>& value = edge[half][edgeFft_.slotOf(bin & (ticks - 1))];
      parts[half] = {value.r * restored_[bin - first], value.i * restored_[bin - first]};
      if (bin <= cutoff_) parts[half] = parts[half] + inner[2 * bin + half];
    }
    join(bin, parts, up, down);
    grid[gridFft_.slotOf(bin)] = grid[gridFft_.slotOf(bin)] + up;
    grid[gridFft_.slotOf(length - bin)] = grid[gridFft_.slotOf(length - bin)] + down;
  }
  gridFft_.inverse(grid);
  return interpolator_.interpolate(grid, out);
}

template class BandSplit<float>;
template class BandSplit<double>;

}  // namespace exg::EXG_ISA
