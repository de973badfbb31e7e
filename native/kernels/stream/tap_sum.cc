#include "kernels/stream/tap_sum.h"

#include "kernels/avx512.h"

namespace exg::EXG_ISA {
namespace {

// Ten sums, three taps and one sample fill the registers, and each loaded sample feeds three multiply-adds.
// `x` and `taps` are one strip of their band.
template <size_t kOutputs, typename T>
EXG_INLINE void sumTile(const Vec<T>* x, const Vec<T>* taps, size_t tapCount, T* out, size_t stride) {
  Vec<T> sums[kOutputs] = {};
  // A new result is not in the cache yet; these are the lines of the next band.
  for (size_t i = 0; i < kOutputs; i++) __builtin_prefetch(out + i * stride + kBand * kLanes<T>, 1, 2);
  for (; tapCount > 0; tapCount -= kTapGroup, taps += kTapGroup * kBand, x += kTapGroup * kBand) {
    __asm__("" : "+r"(x));  // Or GCC carries samples from one turn to the next, and spills the sums.
    Vec<T> group[kTapGroup];
    for (size_t k = 0; k < kTapGroup; k++) group[k] = taps[k * kBand];
#pragma GCC unroll 16
    for (size_t j = 0; j < kOutputs + kTapGroup - 1; j++) {
      const Vec<T> sample = inRegister(x[j * kBand]);
#pragma GCC unroll 4
      for (size_t k = 0; k < kTapGroup; k++) {
        if (j >= k && j - k < kOutputs) sums[j - k] += group[k] * sample;
      }
    }
  }
#pragma GCC unroll 16
  for (size_t i = 0; i < kOutputs; i++) store(out + i * stride, sums[i]);
}

// Does tiles from output `from` on while they fit, and gives where they end.
template <size_t kOutputs, typename T>
size_t sumTiles(const BandRow<T>* x, const BandRow<T>* taps, size_t tapCount, size_t strips, size_t from,
                size_t count, T* out, size_t stride) {
  for (; from + kOutputs <= count; from += kOutputs) {
    for (size_t s = 0; s < strips; s++)
      sumTile<kOutputs>(x[from].strips + s, taps->strips + s, tapCount, out + from * stride + s * kLanes<T>,
                        stride);
  }
  return from;
}

#ifdef EXG_AVX512
// As `sumTile`, with two strips in a register.
template <size_t kOutputs, typename T>
EXG_AVX512_INLINE void sumWideTile(const Vec<T>* x, const Vec<T>* taps, size_t tapCount, T* out,
                                   size_t stride) {
  using namespace avx512;
  Two<T> sums[kOutputs] = {};
  size_t asked = 0;
  for (; tapCount > 0; tapCount -= kTapGroup, taps += kTapGroup * kBand, x += kTapGroup * kBand) {
    __asm__("" : "+r"(x));
    // A few lines at a time, since so many misses at once would hold up the loads.
    for (size_t i = 0; i < 2 && asked < kOutputs; i++)
      __builtin_prefetch(out + asked++ * stride + (kBand + 2) * kLanes<T> - 1, 1, 2);
    Two<T> group[kTapGroup];
    for (size_t k = 0; k < kTapGroup; k++) group[k] = loadTwo<T>(taps + k * kBand);
#pragma GCC unroll 32
    for (size_t j = 0; j < kOutputs + kTapGroup - 1; j++) {
      const Two<T> sample = loadTwo<T>(x + j * kBand);
#pragma GCC unroll 4
      for (size_t k = 0; k < kTapGroup; k++) {
        if (j >= k && j - k < kOutputs) sums[j - k] += group[k] * sample;
      }
    }
  }
#pragma GCC unroll 32
  for (size_t i = 0; i < kOutputs; i++) storeTwo(out + i * stride, sums[i]);
}

template <size_t kOutputs, typename T>
EXG_AVX512 size_t sumWideTiles(const BandRow<T>* x, const BandRow<T>* taps, size_t tapCount, size_t strips,
                               size_t from, size_t count, T* out, size_t stride) {
  for (; from + kOutputs <= count; from += kOutputs) {
    for (size_t s = 0; s < strips; s += 2)
      sumWideTile<kOutputs>(x[from].strips + s, taps->strips + s, tapCount,
                            out + from * stride + s * kLanes<T>, stride);
  }
  return from;
}
#endif

}  // namespace

template <typename T>
void tapSum(const BandRow<T>* x, const BandRow<T>* taps, size_t tapCount, size_t strips, size_t count, T* out,
            size_t stride) {
  size_t done = 0;
  const auto sumBy = [&](auto tiles) { done = tiles(x, taps, tapCount, strips, done, count, out, stride); };
#ifdef EXG_AVX512
  if (usesAvx512()) sumBy(sumWideTiles<15, T>), sumBy(sumWideTiles<4, T>);
#endif
  sumBy(sumTiles<10, T>), sumBy(sumTiles<4, T>), sumBy(sumTiles<2, T>), sumBy(sumTiles<1, T>);
}

template void tapSum(const BandRow<float>*, const BandRow<float>*, size_t, size_t, size_t, float*, size_t);
template void tapSum(const BandRow<double>*, const BandRow<double>*, size_t, size_t, size_t, double*, size_t);

}  // namespace exg::EXG_ISA
