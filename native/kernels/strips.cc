#include "kernels/strips.h"

#include <algorithm>
#include <cmath>

namespace exg::EXG_ISA {
namespace {

template <typename W, typename T>
EXG_INLINE Vec<W> loadAs(const T* from) {
  if constexpr (std::is_same_v<T, int16_t>) {
#ifdef __AVX2__
    const auto* bits = reinterpret_cast<const __m128i*>(from);
    if constexpr (std::is_same_v<W, float>)
      return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128(bits)));
    if constexpr (std::is_same_v<W, double>)
      return _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(_mm_loadl_epi64(bits)));
#endif
  } else if constexpr (std::is_same_v<W, double>) {
    return loadWide(from);
  }
  Vec<T, kLanes<W>> v;
  std::memcpy(&v, from, sizeof v);
  return __builtin_convertvector(v, Vec<W>);
}

template <typename W, typename T>
EXG_INLINE void storeAs(T* to, Vec<W> value) {
  const auto v = __builtin_convertvector(value, Vec<T, kLanes<W>>);
  std::memcpy(to, &v, sizeof v);
}

template <typename W, typename T>
void gather(const T* data, const Block& block, size_t channel, size_t start, size_t count, Vec<W>* strip,
            size_t stride) {
  constexpr size_t L = kLanes<W>;
  const size_t lanes = channel < block.channels ? std::min(L, block.channels - channel) : 0;
  const size_t timeStep = block.planar ? 1 : block.channels, laneStep = block.planar ? block.times : 1;
  if (lanes > 0) data += start * timeStep + channel * laneStep;
  size_t i = 0;
  for (; lanes == L && !block.planar && i < count; i++) strip[i * stride] = loadAs<W>(data + i * timeStep);
  for (; block.planar && i + L <= count; i += L) {
    Vec<W> square[L];
    for (size_t j = 0; j < L; j++) square[j] = j < lanes ? loadAs<W>(data + j * laneStep + i) : Vec<W>{};
    transpose(square);
    for (size_t j = 0; j < L; j++) strip[(i + j) * stride] = square[j];
  }
  for (; i < count; i++) {
    strip[i * stride] = Vec<W>{};
    for (size_t j = 0; j < lanes; j++)
      strip[i * stride][j] = static_cast<W>(data[i * timeStep + j * laneStep]);
  }
}

template <typename W, typename T>
void scatter(const Vec<W>* strip, size_t stride, size_t channel, size_t start, size_t count,
             const Block& block, T* data) {
  constexpr size_t L = kLanes<W>;
  if (channel >= block.channels) return;
  const size_t lanes = std::min(L, block.channels - channel);
  const size_t timeStep = block.planar ? 1 : block.channels, laneStep = block.planar ? block.times : 1;
  data += start * timeStep + channel * laneStep;
  size_t i = 0;
  for (; lanes == L && !block.planar && i < count; i++) storeAs<W>(data + i * timeStep, strip[i * stride]);
  for (; block.planar && i + L <= count; i += L) {
    Vec<W> square[L];
    for (size_t j = 0; j < L; j++) square[j] = strip[(i + j) * stride];
    transpose(square);
    for (size_t j = 0; j < lanes; j++) storeAs<W>(data + j * laneStep + i, square[j]);
  }
  for (; i < count; i++) {
    for (size_t j = 0; j < lanes; j++)
      data[i * timeStep + j * laneStep] = static_cast<T>(strip[i * stride][j]);
  }
}

}  // namespace

template <typename W>
void gatherStrip(const Block& block, size_t channel, size_t start, size_t count, Vec<W>* strip,
                 size_t stride) {
  const auto from = [&](const auto* data) { gather<W>(data, block, channel, start, count, strip, stride); };
  if (block.data.element == Element::kInt16) return from(static_cast<const int16_t*>(block.data.data));
  block.data.withSamples(from);
}

template <typename W>
void scatterStrip(const Vec<W>* strip, size_t stride, size_t channel, size_t start, size_t count,
                  const Block& block) {
  block.data.withSamples([&](auto* data) { scatter<W>(strip, stride, channel, start, count, block, data); });
}

template <typename T>
size_t nextNonFinite(const T* samples, size_t from, size_t length) {
  // Zero times a finite number is zero; times anything else, NaN.
  constexpr size_t L = kLanes<T>, kSums = 8, kStep = 8 * kSums * L;
  for (; from + kStep <= length; from += kStep) {
    Vec<T> sums[kSums] = {};
    for (size_t i = 0; i < kStep; i += kSums * L) {
      for (size_t j = 0; j < kSums; j++) sums[j] += load(samples + from + i + j * L) * T(0);
    }
    for (size_t j = 1; j < kSums; j++) sums[0] += sums[j];
    if (sumLanes(sums[0]) != 0) break;
  }
  for (; from + kSums * L <= length; from += kSums * L) {
    Vec<T> sum{};
    for (size_t j = 0; j < kSums; j++) sum += load(samples + from + j * L) * T(0);
    if (sumLanes(sum) != 0) break;
  }
  while (from < length && std::isfinite(samples[from])) from++;
  return from;
}

template void gatherStrip<float>(const Block&, size_t, size_t, size_t, Vec<float>*, size_t);
template void gatherStrip<double>(const Block&, size_t, size_t, size_t, Vec<double>*, size_t);
template void scatterStrip<float>(const Vec<float>*, size_t, size_t, size_t, size_t, const Block&);
template void scatterStrip<double>(const Vec<double>*, size_t, size_t, size_t, size_t, const Block&);
template size_t nextNonFinite(const float*, size_t, size_t);
template size_t nextNonFinite(const double*, size_t, size_t);

}  // namespace exg::EXG_ISA
