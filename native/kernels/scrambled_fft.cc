#include "kernels/scrambled_fft.h"

#include <cmath>

#include "kernels/butterfly.h"
#include "kernels/fft_passes_avx512.h"
#include "runtime/error.h"

// The samples are a polynomial's coefficients, and bin k is its value at the k-th root of unity. A part is
// its remainder by x^size - c. A level factors that divisor, so one part has the same twiddles throughout.

namespace exg::EXG_ISA {
namespace {

// A part of this size goes through all its remaining levels at once.
constexpr size_t kCachedBytes = kVectorBytes == 64 ? 32 << 10 : 16 << 10;
// Eight complex vectors need more than 16 registers.
constexpr size_t kLargestRadix = kVectorBytes == 64 ? 8 : 4;

// The largest come last, where the loops are shortest; the first level has no twiddles to pay for.
std::vector<size_t> radicesOf(size_t length) {
  std::vector<size_t> radices;
  for (const size_t radix : {kLargestRadix, size_t{4}, size_t{2}, size_t{3}, size_t{5}}) {
    for (; length > 0 && length % radix == 0; length /= radix) radices.insert(radices.begin(), radix);
  }
  require(length == 1, "a transform's length has a prime factor above 5");
  return radices;
}

// a - ib and a + ib; the other way round for the inverse.
template <bool kForward, typename V>
EXG_INLINE void turnBothWays(Complex<V> a, Complex<V> b, Complex<V>& first, Complex<V>& second) {
  (kForward ? first : second) = {a.r + b.i, a.i - b.r};
  (kForward ? second : first) = {a.r - b.i, a.i + b.r};
}

template <bool kForward, typename T, size_t N>
EXG_INLINE void smallTransform(ComplexVec<T> (&x)[N]) {
  using C = ComplexVec<T>;
  const auto times = [](C z, double factor) { return C{z.r * T(factor), z.i * T(factor)}; };
  if constexpr (N == 2) {
    const C sum = x[0] + x[1];
    x[1] = x[0] - x[1];
    x[0] = sum;
  } else if constexpr (N == 3) {
    const C sum = x[1] + x[2];
    turnBothWays<kForward>(x[0] - times(sum, 0.5), times(x[1] - x[2], kSinThird), x[1], x[2]);
    x[0] = x[0] + sum;
  } else if constexpr (N == 4) {
    const C even = x[0] + x[2], odd = x[1] + x[3];
    turnBothWays<kForward>(x[0] - x[2], x[1] - x[3], x[1], x[3]);
    x[0] = even + odd;
    x[2] = even - odd;
  } else if constexpr (N == 8) {
    butterfly<kForward>(x);
  } else {
    constexpr double kCos1 = kCosFifth, kCos2 = kCosTwoFifths, kSin1 = kSinFifth, kSin2 = kSinTwoFifths;
    const C s1 = x[1] + x[4], d1 = x[1] - x[4], s2 = x[2] + x[3], d2 = x[2] - x[3];
    turnBothWays<kForward>(x[0] + times(s1, kCos1) + times(s2, kCos2), times(d1, kSin1) + times(d2, kSin2),
                           x[1], x[4]);
    turnBothWays<kForward>(x[0] + times(s1, kCos2) + times(s2, kCos1), times(d1, kSin2) - times(d2, kSin1),
                           x[2], x[3]);
    x[0] = x[0] + s1 + s2;
  }
}

template <bool kForward, bool kTwiddled, size_t kRadix, typename T>
EXG_INLINE void splitPart(ComplexVec<T>* data, size_t stride, const Complex<T>* twiddles) {
  // The twiddles of radix 8 would not fit in the registers beside its vectors.
  constexpr bool kIsHeld = kRadix < 8;
  ComplexVec<T> held[kRadix];
  const auto read = [&](size_t j) {
    return ComplexVec<T>{splat(twiddles[j - 1].r), splat(twiddles[j - 1].i)};
  };
  for (size_t j = 1; kTwiddled && kIsHeld && j < kRadix; j++) held[j] = read(j);
  for (const ComplexVec<T>* end = data + stride; data < end; data++) {
    ComplexVec<T> x[kRadix];
#pragma GCC unroll 8
    for (size_t j = 0; j < kRadix; j++) {
      x[j] = {inRegister(data[j * stride].r), inRegister(data[j * stride].i)};
      if (kForward && kTwiddled && j > 0) x[j] = x[j] * (kIsHeld ? held[j] : read(j));
    }
    smallTransform<kForward, T>(x);
#pragma GCC unroll 8
    for (size_t j = 0; j < kRadix; j++) {
      if (!kForward && kTwiddled && j > 0) x[j] = x[j].timesConjugate(kIsHeld ? held[j] : read(j));
      data[j * stride].r = x[j].r;
      data[j * stride].i = x[j].i;
    }
  }
}

template <bool kForward, size_t kRadix, typename T>
void splitParts(ComplexVec<T>* data, size_t size, const Complex<T>* twiddles, size_t first, size_t parts) {
  const size_t stride = size / kRadix;
  if (first == 0) {
    splitPart<kForward, false, kRadix, T>(data, stride, nullptr);
    data += size, first++, parts--;
  }
  twiddles += first * (kRadix - 1);
  if (stride == 1) {
    for (; parts-- > 0; data += kRadix, twiddles += kRadix - 1)
      splitPart<kForward, true, kRadix>(data, 1, twiddles);
  } else {
    for (; parts-- > 0; data += size, twiddles += kRadix - 1)
      splitPart<kForward, true, kRadix>(data, stride, twiddles);
  }
}

}  // namespace

template <typename T>
ScrambledFft<T>::ScrambledFft(size_t length) {
  require(length <= UINT32_MAX, "a transform is too long");
  const std::vector<size_t> radices = radicesOf(length);
  const UnitRoots roots(length);
  // For each part, the power of the root that its c is.
  std::vector<uint32_t> powers{0}, next;
  for (const size_t radix : radices) {
    Level level{radix, length / powers.size(), {}};
    level.twiddles.reserve(powers.size() * (radix - 1));
    next.clear();
    for (const size_t power : powers) {
      for (size_t j = 0; j < radix; j++) {
        next.push_back(static_cast<uint32_t>((power + j * length) / radix));
        const Complex<double> root = roots(j * (power / radix));
        if (j > 0) level.twiddles.push_back({static_cast<T>(root.r), static_cast<T>(root.i)});
      }
    }
    levels_.push_back(std::move(level));
    powers.swap(next);
  }
  slots_.resize(length);
  for (size_t slot = 0; slot < length; slot++) slots_[powers[slot]] = static_cast<uint32_t>(slot);
}

template <typename T>
template <bool kForward>
void ScrambledFft<T>::pass(ComplexVec<T>* data, const Level& level, size_t firstPart, size_t parts) const {
#ifdef EXG_AVX512
  if (usesAvx512())
    return avx512::splitParts<kForward>(level.radix, data, level.size, level.twiddles.data(), firstPart,
                                        parts);
#endif
  const auto split = level.radix == 4   ? splitParts<kForward, 4, T>
                     : level.radix == 2 ? splitParts<kForward, 2, T>
                     : level.radix == 3 ? splitParts<kForward, 3, T>
                     : level.radix == 5 ? splitParts<kForward, 5, T>
                                        : splitParts<kForward, kLargestRadix, T>;
  split(data, level.size, level.twiddles.data(), firstPart, parts);
}

template <typename T>
void ScrambledFft<T>::descend(ComplexVec<T>* data, size_t depth, size_t part) const {
  if (depth == levels_.size()) return;
  const Level& level = levels_[depth];
  if (level.size * sizeof(*data) > kCachedBytes) {
    pass<true>(data, level, part, 1);
    for (size_t j = 0; j < level.radix; j++)
      descend(data + j * (level.size / level.radix), depth + 1, part * level.radix + j);
    return;
  }
  for (size_t d = depth; d < levels_.size(); d++) {
    const size_t parts = level.size / levels_[d].size;
    pass<true>(data, levels_[d], part * parts, parts);
  }
}

template <typename T>
void ScrambledFft<T>::ascend(ComplexVec<T>* data, size_t depth, size_t part) const {
  if (depth == levels_.size()) return;
  const Level& level = levels_[depth];
  if (level.size * sizeof(*data) > kCachedBytes) {
    for (size_t j = 0; j < level.radix; j++)
      ascend(data + j * (level.size / level.radix), depth + 1, part * level.radix + j);
    pass<false>(data, level, part, 1);
    return;
  }
  for (size_t d = levels_.size(); d-- > depth;) {
    const size_t parts = level.size / levels_[d].size;
    pass<false>(data, levels_[d], part * parts, parts);
  }
}

template class ScrambledFft<float>;
template class ScrambledFft<double>;

double scrambledFftCost(size_t length) {
  double cost = 0;
  for (const size_t radix : {kLargestRadix, size_t{4}, size_t{2}, size_t{3}, size_t{5}}) {
    for (; length > 0 && length % radix == 0; length /= radix) cost += radix >= 5 ? 1.3 : 1;
  }
  return length == 1 ? cost : INFINITY;
}

}  // namespace exg::EXG_ISA
