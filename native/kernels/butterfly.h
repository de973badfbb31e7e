#pragma once

#include "kernels/fft.h"

namespace exg::EXG_ISA {

// A transform across N vectors, by decimation in time.
template <bool kForward, typename V, size_t N>
EXG_INLINE void butterfly(Complex<V> (&x)[N]) {
  if constexpr (N > 1) {
    Complex<V> even[N / 2], odd[N / 2];
    for (size_t k = 0; k < N / 2; k++) even[k] = x[2 * k], odd[k] = x[2 * k + 1];
    butterfly<kForward>(even);
    butterfly<kForward>(odd);
    const auto half = static_cast<std::decay_t<decltype(x[0].r[0])>>(M_SQRT1_2);
#pragma GCC unroll 4
    for (size_t k = 0; k < N / 2; k++) {
      Complex<V> t = odd[k];
      const size_t eighths = 8 * k / N;
      if (eighths & 2) t = kForward ? Complex<V>{t.i, -t.r} : Complex<V>{-t.i, t.r};
      if (eighths & 1) {
        t = kForward ? Complex<V>{(t.r + t.i) * half, (t.i - t.r) * half}
                     : Complex<V>{(t.r - t.i) * half, (t.i + t.r) * half};
      }
      x[k] = even[k] + t;
      x[k + N / 2] = even[k] - t;
    }
  }
}

}  // namespace exg::EXG_ISA
