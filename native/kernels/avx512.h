#pragma once

// A few inner loops have a second form for AVX-512, which the AVX2 kernels choose as they run. One register
// then holds what two did, so no layout changes.

#include "kernels/fft.h"
#include "runtime/cpu.h"

#ifdef __AVX2__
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

}  // namespace exg::EXG_ISA::avx512
#endif
