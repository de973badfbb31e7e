#include "kernels/window_maps.h"

#include <algorithm>
#include <limits>

#include "kernels/simd.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t L = kLanes<double>;

template <bool kClips, typename T>
void mapRow(const WindowMap& map, const T* row, size_t length, T* out) {
  const double centre = map.centre, gain = map.gain, offset = map.offset;
  const Vec<double> low = splat(map.min), high = splat(map.max);
  const auto mapped = [&](const T* from) {
    const Vec<double> value = (loadWide(from) - centre) * gain + offset;
    return kClips ? -larger(-larger(value, low), -high) : value;
  };
  size_t i = 0;
  for (; i + L <= length; i += L) storeNarrow(out + i, mapped(row + i));
  // The rest goes through a vector too, so that every sample is rounded in the same way.
  T rest[L] = {};
  std::copy(row + i, row + length, rest);
  storeNarrow(rest, mapped(rest));
  std::copy_n(rest, length - i, out + i);
}

// The largest magnitude, or NaN if a value is not finite.
template <typename T>
double peakOf(const T* row, size_t length) {
  constexpr size_t N = kLanes<T>;
  Vec<T> peak{}, poison[2] = {};
  size_t i = 0;
  for (; i + 2 * N <= length; i += 2 * N) {
    const Vec<T> a = load(row + i), b = load(row + i + N);
    peak = larger(peak, larger(larger(a, -a), larger(b, -b)));
    poison[0] += a * 0, poison[1] += b * 0;
  }
  double most = largestLane(peak), rest = sumLanes(poison[0] + poison[1]);
  for (; i < length; i++) most = std::max<double>(most, std::fabs(row[i])), rest += row[i] * 0.0;
  return most + rest;
}

}  // namespace

template <typename T>
double meanOf(const T* row, size_t length) {
  const double first = row[0];
  Vec<double> sums[4] = {};
  size_t i = 0;
  for (; i + 4 * L <= length; i += 4 * L) {
    for (size_t j = 0; j < 4 * L * sizeof(T); j += 64)
      __builtin_prefetch(reinterpret_cast<const char*>(row + i) + 4096 + j);
    for (size_t j = 0; j < 4; j++) sums[j] += loadWide(row + i + j * L) - first;
  }
  double sum = sumLanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; i < length; i++) sum += row[i] - first;
  return first + sum / static_cast<double>(length);
}

template <typename T>
bool applyMap(const WindowMap& map, const T* row, size_t length, T* out) {
  // Checked first, so that a row which is refused can still be searched for the cause.
  const double bound =
      (peakOf(row, length) + std::fabs(map.centre)) * std::fabs(map.gain) + std::fabs(map.offset);
  if (std::isnan(bound)) return false;
  (map.clips() ? mapRow<true, T> : mapRow<false, T>)(map, row, length, out);
  return bound <= std::numeric_limits<T>::max() || !std::isnan(peakOf(out, length));
}

template double meanOf(const float*, size_t);
template double meanOf(const double*, size_t);
template bool applyMap(const WindowMap&, const float*, size_t, float*);
template bool applyMap(const WindowMap&, const double*, size_t, double*);

}  // namespace exg::EXG_ISA
