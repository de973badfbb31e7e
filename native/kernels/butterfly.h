#pragma once

#include "kernels/fft.h"

namespace exg::EXG_ISA {

// A transform across up to 16 vectors, by decimation in time.
template <bool kForward, typename V, size_t N>
EXG_INLINE void butterfly(Complex<V> (&x)[N]) {
  if constexpr (N > 1) {
    using T = std::decay_t<decltype(x[0].r[0])>;
    // Of sixteenths of a turn.
    constexpr T kCosines[] = {1, T(0.92387953251128675613), T(M_SQRT1_2), T(0.38268343236508977173), 0};
    Complex<V> even[N / 2], odd[N / 2];
#pragma GCC unroll 8
    for (size_t k = 0; k < N / 2; k++) even[k] = x[2 * k], odd[k] = x[2 * k + 1];
    butterfly<kForward>(even);
    butterfly<kForward>(odd);
#pragma GCC unroll 8
    for (size_t k = 0; k < N / 2; k++) {
      Complex<V> t = odd[k];
      const size_t sixteenths = 16 * k / N, rest = sixteenths % 4;
      if (sixteenths >= 4) t = kForward ? Complex<V>{t.i, -t.r} : Complex<V>{-t.i, t.r};
      // With the cosine taken out of the twiddle, each sum below is one fused step.
      const T cosine = kCosines[rest], tangent = (kForward ? 1 : -1) * kCosines[4 - rest] / cosine;
      if (rest > 0) t = {(t.r + t.i * tangent) * cosine, (t.i - t.r * tangent) * cosine};
      x[k] = even[k] + t;
      x[k + N / 2] = even[k] - t;
    }
  }
}

}  // namespace exg::EXG_ISA
