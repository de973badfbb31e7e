#include "kernels/stream/tap_sum.h"

#include "kernels/avx512.h"

namespace exg::EXG_ISA {
namespace {

// Ten sums, three taps and one sample fill the registers, and each loaded sample feeds three multiply-adds.
template <size_t kOutputs, typename T>
EXG_INLINE void sumTile(const Vec<T>* x, const Vec<T>* taps, size_t tapCount, T* out, size_t stride) {
  Vec<T> sums[kOutputs] = {};
  // A new result is not in the cache yet; these are the lines of the strip after next.
  for (size_t i = 0; i < kOutputs; i++) __builtin_prefetch(out + i * stride + 64 / sizeof(T), 1, 2);
  for (const Vec<T>* end = taps + tapCount; taps < end; taps += kTapGroup, x += kTapGroup) {
    __asm__("" : "+r"(x));  // Or GCC carries samples from one turn to the next, and spills the sums.
    Vec<T> group[kTapGroup];
    for (size_t k = 0; k < kTapGroup; k++) group[k] = taps[k];
#pragma GCC unroll 16
    for (size_t j = 0; j < kOutputs + kTapGroup - 1; j++) {
      const Vec<T> sample = inRegister(x[j]);
#pragma GCC unroll 4
      for (size_t k = 0; k < kTapGroup; k++) {
        if (j >= k && j - k < kOutputs) sums[j - k] += group[k] * sample;
      }
    }
  }
#pragma GCC unroll 16
  for (size_t i = 0; i < kOutputs; i++) store(out + i * stride, sums[i]);
}

#ifdef EXG_AVX512
// A register holds the sums of two outputs in a row, and a loaded pair of samples feeds two of them.
template <typename T>
EXG_AVX512 size_t sumWideTiles(const Vec<T>* x, const Vec<T>* taps, size_t tapCount, size_t count, T* out,
                               size_t stride) {
  using namespace avx512;
  constexpr size_t kPairs = 15;
  size_t done = 0;
  for (; done + 2 * kPairs <= count; done += 2 * kPairs, out += 2 * kPairs * stride) {
    Two<T> sums[kPairs] = {};
    for (size_t i = 0; i < 2 * kPairs; i++) __builtin_prefetch(out + i * stride + 64 / sizeof(T), 1, 2);
    const Vec<T>* own = x + done;
    for (size_t k = 0; k < tapCount; k += kTapGroup, own += kTapGroup) {
      __asm__("" : "+r"(own));
      const Two<T> first = twice<T>(taps[k]), second = twice<T>(taps[k + 1]), third = twice<T>(taps[k + 2]);
      Two<T> even = loadTwo<T>(own);
#pragma GCC unroll 16
      for (size_t i = 0; i < kPairs; i++) {
        sums[i] += first * even;
        sums[i] += second * loadTwo<T>(own + 2 * i + 1);
        sums[i] += third * (even = loadTwo<T>(own + 2 * i + 2));
      }
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < kPairs; i++) {
      store(out + 2 * i * stride, halfOf<T, 0>(sums[i]));
      store(out + (2 * i + 1) * stride, halfOf<T, 1>(sums[i]));
    }
  }
  return done;
}
#endif

}  // namespace

template <typename T>
void tapSum(const Vec<T>* x, const Vec<T>* taps, size_t tapCount, size_t count, T* out, size_t stride) {
  size_t i = 0;
#ifdef EXG_AVX512
  if (usesAvx512()) i = sumWideTiles(x, taps, tapCount, count, out, stride);
#endif
  for (; i + 10 <= count; i += 10) sumTile<10>(x + i, taps, tapCount, out + i * stride, stride);
  for (; i + 4 <= count; i += 4) sumTile<4>(x + i, taps, tapCount, out + i * stride, stride);
  for (; i + 2 <= count; i += 2) sumTile<2>(x + i, taps, tapCount, out + i * stride, stride);
  if (i < count) sumTile<1>(x + i, taps, tapCount, out + i * stride, stride);
}

template void tapSum(const Vec<float>*, const Vec<float>*, size_t, size_t, float*, size_t);
template void tapSum(const Vec<double>*, const Vec<double>*, size_t, size_t, double*, size_t);

}  // namespace exg::EXG_ISA
