#pragma once

// A few inner loops have a second form for AVX-512, which the AVX2 kernels choose as they run. One register
// then holds what two did, so no layout changes.

#include "kernels/fft.h"
#include "runtime/cpu.h"

#if defined(__AVX2__) && !defined(__AVX512F__)
#define EXG_AVX512 __attribute__((target("avx512f")))
#define EXG_AVX512_INLINE EXG_AVX512 EXG_INLINE

namespace exg::EXG_ISA::avx512 {

// Two vectors: two neighbours, or the real and the imaginary parts of a complex one.
template <typename T>
using Two = Vec<T, 2 * kLanes<T>>;

template <typename T>
EXG_AVX512_INLINE Two<T> loadTwo(const void* from) {
  Two<T> v;
  std::memcpy(&v, from, sizeof v);
  __asm__("" : "+v"(v));  // Or the compiler loads it again for each use.
  return v;
}

template <typename V>
EXG_AVX512_INLINE void storeTwo(void* to, V v) {
  std::memcpy(to, &v, sizeof v);
}

template <typename V>
EXG_AVX512_INLINE V swapHalves(V v) {
  return V(_mm512_maskz_shuffle_f64x2(0xff, __m512d(v), __m512d(v), 0x4e));
}

template <typename T>
EXG_AVX512_INLINE Two<T> join(Vec<T> low, Vec<T> high) {
  return Two<T>(
      _mm512_maskz_insertf64x4(0xff, _mm512_maskz_broadcast_f64x4(0xff, __m256d(low)), __m256d(high), 1));
}

template <typename T>
EXG_AVX512_INLINE Two<T> twice(Vec<T> v) {
  return Two<T>(_mm512_maskz_broadcast_f64x4(0xff, __m256d(v)));
}

template <typename T, int kHalf>
EXG_AVX512_INLINE Vec<T> halfOf(Two<T> v) {
  return Vec<T>(_mm512_maskz_extractf64x4_pd(0xf, __m512d(v), kHalf));
}

// Times the swapped halves of z, this is -i z.
template <typename T>
EXG_AVX512_INLINE Two<T> turn() {
  return join<T>(splat<T>(1), splat<T>(-1));
}

// A complex factor, ready for vectors.
template <typename T>
struct Factor {
  Two<T> real, turned;

  EXG_AVX512_INLINE void set(Complex<T> w) { real = w.r - Two<T>{}, turned = turn<T>() * w.i; }
  EXG_AVX512_INLINE Two<T> times(Two<T> z) const { return z * real - swapHalves(z) * turned; }
  EXG_AVX512_INLINE Two<T> conjugateTimes(Two<T> z) const { return z * real + swapHalves(z) * turned; }
};

// z times a complex vector, or for `kConjugate` its conjugate.
template <bool kConjugate, typename T>
EXG_AVX512_INLINE Two<T> timesEach(Two<T> z, const ComplexVec<T>& w) {
  const Two<T> real = z * twice<T>(w.r), turned = swapHalves(z) * twice<T>(w.i);
  return kConjugate ? real + turned * turn<T>() : real - turned * turn<T>();
}

// The lanes of `shuffle` in simd.h, taken in both halves.
template <int... Lane, typename V>
EXG_AVX512_INLINE V shuffleHalves(V a, V b) {
  constexpr int L = sizeof...(Lane);
#ifdef __clang__
  return __builtin_shufflevector(a, b, (Lane + Lane / L * L)..., (Lane + Lane / L * L + L)...);
#else
  using Index = std::conditional_t<sizeof(a[0]) == 4, int32_t, int64_t>;
  return __builtin_shuffle(a, b, Vec<Index, 2 * L>{(Lane + Lane / L * L)..., (Lane + Lane / L * L + L)...});
#endif
}

// Transposes the square in each half, by swapping ever larger blocks.
template <typename V, size_t N>
EXG_AVX512_INLINE void transposeHalves(V (&v)[N]) {
#pragma GCC unroll 4
  for (size_t size = 1; size < N; size *= 2) {
#pragma GCC unroll 8
    for (size_t i = 0; i < N; i++) {
      if (i & size) continue;
      const V a = v[i], b = v[i + size];
      if constexpr (N == 4) {
        v[i] = size == 1 ? shuffleHalves<0, 4, 2, 6>(a, b) : shuffleHalves<0, 1, 4, 5>(a, b);
        v[i + size] = size == 1 ? shuffleHalves<1, 5, 3, 7>(a, b) : shuffleHalves<2, 3, 6, 7>(a, b);
      } else {
        v[i] = size == 1   ? shuffleHalves<0, 8, 2, 10, 4, 12, 6, 14>(a, b)
               : size == 2 ? shuffleHalves<0, 1, 8, 9, 4, 5, 12, 13>(a, b)
                           : shuffleHalves<0, 1, 2, 3, 8, 9, 10, 11>(a, b);
        v[i + size] = size == 1   ? shuffleHalves<1, 9, 3, 11, 5, 13, 7, 15>(a, b)
                      : size == 2 ? shuffleHalves<2, 3, 10, 11, 6, 7, 14, 15>(a, b)
                                  : shuffleHalves<4, 5, 6, 7, 12, 13, 14, 15>(a, b);
      }
    }
  }
}

}  // namespace exg::EXG_ISA::avx512
#endif
