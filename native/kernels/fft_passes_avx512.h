#pragma once

// The passes of the transforms, with a complex vector in one register.

#include "kernels/avx512.h"

namespace exg::EXG_ISA {
// Of a third, a fifth and two fifths of a turn.
constexpr double kSinThird = 0.86602540378443864676;
constexpr double kCosFifth = 0.30901699437494742410, kCosTwoFifths = -0.80901699437494742410;
constexpr double kSinFifth = 0.95105651629515357212, kSinTwoFifths = 0.58778525229247312917;
}  // namespace exg::EXG_ISA

#ifdef EXG_AVX512
namespace exg::EXG_ISA::avx512 {

// a - ib and a + ib, for b times `factor`; the other way round for the inverse.
template <bool kForward, typename T>
EXG_AVX512_INLINE void turnBothWays(Two<T> a, Two<T> b, T factor, Two<T>& first, Two<T>& second) {
  const Two<T> swapped = swapHalves(b), signs = turn<T>() * factor;
  (kForward ? first : second) = a + swapped * signs;
  (kForward ? second : first) = a - swapped * signs;
}

template <bool kForward, typename T, size_t N>
EXG_AVX512_INLINE void smallTransform(Two<T> (&x)[N]) {
  if constexpr (N == 2) {
    const Two<T> sum = x[0] + x[1];
    x[1] = x[0] - x[1], x[0] = sum;
  } else if constexpr (N == 3) {
    const Two<T> sum = x[1] + x[2];
    turnBothWays<kForward, T>(x[0] - sum * T(0.5), x[1] - x[2], kSinThird, x[1], x[2]);
    x[0] += sum;
  } else if constexpr (N == 4) {
    const Two<T> even = x[0] + x[2], odd = x[1] + x[3];
    turnBothWays<kForward, T>(x[0] - x[2], x[1] - x[3], 1, x[1], x[3]);
    x[0] = even + odd, x[2] = even - odd;
  } else if constexpr (N == 8) {
    Two<T> even[4] = {x[0], x[2], x[4], x[6]}, odd[4] = {x[1], x[3], x[5], x[7]};
    smallTransform<kForward, T>(even), smallTransform<kForward, T>(odd);
    const Two<T> signs = kForward ? turn<T>() : -turn<T>();
    const Two<T> first = odd[1] + swapHalves(odd[1]) * signs, third = swapHalves(odd[3]) * signs - odd[3];
    x[0] = even[0] + odd[0], x[4] = even[0] - odd[0];
    x[1] = even[1] + first * T(M_SQRT1_2), x[5] = even[1] - first * T(M_SQRT1_2);
    turnBothWays<kForward, T>(even[2], odd[2], 1, x[2], x[6]);
    x[3] = even[3] + third * T(M_SQRT1_2), x[7] = even[3] - third * T(M_SQRT1_2);
  } else {
    constexpr T kCos1 = kCosFifth, kCos2 = kCosTwoFifths, kRatio = kSinTwoFifths / kSinFifth;
    const Two<T> s1 = x[1] + x[4], d1 = x[1] - x[4], s2 = x[2] + x[3], d2 = x[2] - x[3];
    turnBothWays<kForward, T>(x[0] + s1 * kCos1 + s2 * kCos2, d1 + d2 * kRatio, kSinFifth, x[1], x[4]);
    turnBothWays<kForward, T>(x[0] + s1 * kCos2 + s2 * kCos1, d1 * kRatio - d2, kSinFifth, x[2], x[3]);
    x[0] += s1 + s2;
  }
}

template <bool kForward, bool kTwiddled, size_t kRadix, typename T>
EXG_AVX512_INLINE void splitPart(ComplexVec<T>* data, size_t stride, const Complex<T>* twiddles) {
  Factor<T> w[kRadix];
  for (size_t j = 1; kTwiddled && j < kRadix; j++) w[j].set(twiddles[j - 1]);
  for (const ComplexVec<T>* end = data + stride; data < end; data++) {
    Two<T> x[kRadix];
#pragma GCC unroll 5
    for (size_t j = 0; j < kRadix; j++) {
      x[j] = loadTwo<T>(data + j * stride);
      if (kForward && kTwiddled && j > 0) x[j] = w[j].times(x[j]);
    }
    smallTransform<kForward, T>(x);
#pragma GCC unroll 5
    for (size_t j = 0; j < kRadix; j++)
      storeTwo(data + j * stride, !kForward && kTwiddled && j > 0 ? w[j].conjugateTimes(x[j]) : x[j]);
  }
}

template <bool kForward, size_t kRadix, typename T>
EXG_AVX512 void splitParts(ComplexVec<T>* data, size_t size, const Complex<T>* twiddles, size_t first,
                           size_t parts) {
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

template <bool kForward, typename T>
void splitParts(size_t radix, ComplexVec<T>* data, size_t size, const Complex<T>* twiddles, size_t first,
                size_t parts) {
  if (radix == 4) return splitParts<kForward, 4>(data, size, twiddles, first, parts);
  if (radix == 2) return splitParts<kForward, 2>(data, size, twiddles, first, parts);
  if (radix == 3) return splitParts<kForward, 3>(data, size, twiddles, first, parts);
  splitParts<kForward, 5>(data, size, twiddles, first, parts);
}

}  // namespace exg::EXG_ISA::avx512
#endif
