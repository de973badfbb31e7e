#include "kernels/ica/moments.h"

#include <algorithm>
#include <cmath>

namespace exg::EXG_ISA::ica {
namespace {

constexpr size_t kTileRows = 6;
static_assert(kBlock % kTileRows == 0);

// The left factor of a product, whose entries are broadcast and so may lie anywhere.
template <typename T>
struct Strided {
  const T* data;
  size_t rowStep, columnStep;
};

template <size_t kVectors, typename T>
EXG_INLINE void multiplyTile(Strided<T> a, const T* b, size_t depth, size_t width, T* out) {
  Vec<T> sums[kTileRows][kVectors] = {};
#pragma GCC unroll 2
  for (size_t p = 0; p < depth; p++, a.data += a.columnStep, b += width) {
    Vec<T> right[kVectors];
    for (size_t v = 0; v < kVectors; v++) right[v] = inRegister(load(b + v * kLanes<T>));
    for (size_t r = 0; r < kTileRows; r++) {
      const Vec<T> left = splat(a.data[r * a.rowStep]);
      for (size_t v = 0; v < kVectors; v++) sums[r][v] += left * right[v];
    }
  }
  for (size_t r = 0; r < kTileRows; r++) {
    for (size_t v = 0; v < kVectors; v++) store(out + r * width + v * kLanes<T>, sums[r][v]);
  }
}

// out = a b, in whole tiles of rows. Unlike a general product it packs nothing, which counts at these sizes.
template <typename T>
void multiplyBlock(Strided<T> a, size_t rows, const T* b, size_t depth, size_t width, T* out) {
  for (size_t column = 0; column < width; column += 2 * kLanes<T>) {
    for (size_t row = 0; row < rows; row += kTileRows) {
      const Strided<T> part{a.data + row * a.rowStep, a.rowStep, a.columnStep};
      if (column + kLanes<T> < width) {
        multiplyTile<2>(part, b + column, depth, width, out + row * width + column);
      } else {
        multiplyTile<1>(part, b + column, depth, width, out + row * width + column);
      }
    }
  }
}

constexpr double inverseFactorial(int n) { return n < 2 ? 1 : inverseFactorial(n - 1) / n; }

template <typename T, int kFrom, int kTo>
EXG_INLINE Vec<T> exponentialSeries(Vec<T> r) {
  constexpr T term = static_cast<T>(inverseFactorial(kFrom));
  if constexpr (kFrom == kTo) {
    return splat(term);
  } else {
    return term + r * exponentialSeries<T, kFrom + 1, kTo>(r);
  }
}

// exp(x) for x ≤ 0, to an absolute error of about one rounding: 2ⁿ exp(r), where |r| ≤ ln(2) / 2.
template <typename T>
EXG_INLINE Vec<T> decay(Vec<T> x) {
  constexpr bool kIsDouble = std::is_same_v<T, double>;
  constexpr int kMantissa = kIsDouble ? 52 : 23;
  using Bits = Vec<std::conditional_t<kIsDouble, uint64_t, uint32_t>>;
  // Adding this rounds to a whole number, and leaves that, with the exponent's bias, in the lowest bits.
  constexpr T kRounder = static_cast<T>((uint64_t{3} << (kMantissa - 1)) + (kIsDouble ? 1023 : 127));
  x = larger(x, splat<T>(-40));
  const Vec<T> rounded = x * static_cast<T>(M_LOG2E) + kRounder;
  const Vec<T> r = x - (rounded - kRounder) * static_cast<T>(M_LN2);
  return exponentialSeries<T, 0, (kIsDouble ? 12 : 6)>(r) * (Vec<T>)((Bits)rounded << kMantissa);
}

// Writes the tanh of a block of sources, and adds up the moments of single sources.
template <typename T>
void squash(const T* sources, size_t size, size_t width, T* squashed, Moments& sums) {
  constexpr bool kHasLoss = std::is_same_v<T, double>;
  for (size_t first = 0; first < size; first += kLanes<T>) {
    Vec<T> squares{}, weighted{}, magnitudes{}, factors = splat<T>(1);
    for (size_t at = first; at < kBlock * width; at += width) {
      const Vec<T> y = load(sources + at), magnitude = larger(y, -y), e = decay<T>(-2 * magnitude);
      const Vec<T> t = (1 - e) / (1 + e);
      store(squashed + at, y < 0 ? -t : t);
      squares += t * t;
      if constexpr (kHasLoss) {
        weighted += (1 - t * t) * y * y;
        // log cosh y = |y| + log((1 + e) / 2), so one logarithm of a product serves the block.
        magnitudes += magnitude;
        factors *= 0.5 + 0.5 * e;
      }
    }
    for (size_t i = 0; i < std::min(kLanes<T>, size - first); i++) {
      sums.tanhSquared[first + i] += squares[i];
      if constexpr (kHasLoss) {
        sums.weightedSquare[first + i] += weighted[i];
        sums.logCosh[first + i] += magnitudes[i] + std::log(factors[i]);
      }
    }
  }
}

}  // namespace

template <typename T>
void Whitened<T>::fill(size_t block, const double* whitener, const double* centred, size_t channels,
                       double* peaks) {
  const Scratch<double> wide(kBlock * width);
  multiplyBlock<double>({centred, 1, kBlock}, kBlock, whitener, channels, width, wide.data());
  std::copy_n(wide.data(), kBlock * width, &values_[block * kBlock * width]);
  for (size_t t = 0; t < kBlock; t++) {
    for (size_t i = 0; i < size; i++) {
      const double value = wide[t * width + i];
      peaks[i] = std::abs(value) > std::abs(peaks[i]) ? value : peaks[i];
    }
  }
}

template <typename T>
void Whitened<T>::addMoments(const T* unmixing, size_t firstBlock, size_t count, Moments& sums) const {
  // The last tile of `cross` reads a little past the last time, into rows that nobody uses.
  const size_t cells = kBlock * width;
  const Scratch<T> sources(cells), squashed(cells + kTileRows), cross(roundUp(size, kTileRows) * width);
  std::fill_n(&squashed[cells], kTileRows, T{});
  for (size_t block = firstBlock; block < firstBlock + count; block++) {
    multiplyBlock<T>({&values_[block * cells], width, 1}, kBlock, unmixing, size, width, sources.data());
    squash(sources.data(), size, width, squashed.data(), sums);
    multiplyBlock<T>({squashed.data(), 1, width}, size, sources.data(), kBlock, width, cross.data());
    for (size_t i = 0; i < size; i++) {
      double* row = &sums.cross[i * size];
      for (size_t j = 0; j < size; j++) row[j] += cross[i * width + j];
    }
  }
}

template class Whitened<float>;
template class Whitened<double>;

}  // namespace exg::EXG_ISA::ica
