// lib/native/extremes.ts describes the arguments.

#include <algorithm>
#include <limits>

#include "kernels/decode.h"
#include "kernels/simd.h"
#include "runtime/byte_source.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// What is read at once; it stays in the second cache.
constexpr size_t kPieceBytes = 256 << 10;
// A call to read takes as long as copying about this much.
constexpr size_t kReadCostBytes = 12 << 10;
constexpr size_t kLargestOffset = size_t{1} << 53;

template <typename T>
EXG_INLINE T readAt(const void* from, size_t bytes) {
  T value;
  std::memcpy(&value, static_cast<const uint8_t*>(from) + bytes, sizeof value);
  return value;
}

template <typename T>
EXG_INLINE T leastLane(Vec<T> v) {
#ifdef __AVX2__
  if constexpr (std::is_same_v<T, int16_t>) {
    // The instruction is for unsigned numbers.
    const __m256i bits = __m256i(v ^ INT16_MIN);
    const __m128i halves = _mm_min_epu16(_mm256_castsi256_si128(bits), _mm256_extracti128_si256(bits, 1));
    return static_cast<int16_t>(_mm_cvtsi128_si32(_mm_minpos_epu16(halves)) ^ 0x8000);
  }
#endif
  T lanes[kLanes<T>], least = v[0];
  store(lanes, v);
  for (const T value : lanes) least = std::min(least, value);
  return least;
}

// Turns the order round, and back.
template <typename V>
EXG_INLINE V reversed(V v) {
  if constexpr (std::is_same_v<V, int16_t> || std::is_same_v<V, Vec<int16_t>>) {
    return ~v;
  } else {
    return -v;
  }
}

// Widens the range in out[0] and out[1] to hold some samples, at least one. A NaN compares false, and so is
// passed over.
template <typename T>
EXG_INLINE void widen(const void* samples, size_t count, double* out) {
  using Limits = std::numeric_limits<T>;
  constexpr size_t L = kLanes<T>, kChains = 2;
  T low = Limits::has_infinity ? Limits::infinity() : Limits::max();
  T high = Limits::has_infinity ? -Limits::infinity() : Limits::lowest();
  if (count < L) {
    for (size_t i = 0; i < count; i++) {
      const T value = readAt<T>(samples, i * sizeof(T));
      low = value < low ? value : low;
      high = value > high ? value : high;
    }
  } else {
    Vec<T> lows[kChains] = {splat(low), splat(low)}, highs[kChains] = {splat(high), splat(high)};
    const auto take = [&](size_t chain, size_t at) {
      const auto v = readAt<Vec<T>>(samples, at * sizeof(T));
      lows[chain] = v < lows[chain] ? v : lows[chain];
      highs[chain] = larger(v, highs[chain]);
    };
    size_t i = 0;
    for (; i + kChains * L <= count; i += kChains * L) take(0, i), take(1, i + L);
    // The last vectors may overlap those before them, which changes no extreme.
    take(0, std::min(i, count - L)), take(1, count - L);
    low = leastLane<T>(lows[1] < lows[0] ? lows[1] : lows[0]);
    high = reversed(leastLane<T>(reversed(larger(highs[1], highs[0]))));
  }
  out[0] = std::min<double>(out[0], low);
  out[1] = std::max<double>(out[1], high);
}

// The result, whose ranges start empty, and the samples at which its columns begin and end.
struct Columns {
  Columns(const Args& args, size_t rows) : edges(args.sizes("edges")) {
    require(!edges.empty() && std::is_sorted(edges.begin(), edges.end()), "the edges must rise");
    count = edges.size() - 1;
    out = args.array<double>("out", product(rows, 2 * count));
    for (size_t i = 0; i < out.size; i++) out[i] = (i % 2 ? -1 : 1) * std::numeric_limits<double>::infinity();
  }

  double* at(size_t row, size_t column) const { return out.data + 2 * (row * count + column); }

  std::vector<size_t> edges;
  size_t count;
  Span<double> out;
};

}  // namespace

void columnExtremes(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const std::vector<size_t> starts = args.sizes("starts");
  const Columns columns(args, starts.size());
  const std::vector<size_t>& edges = columns.edges;
  for (const size_t start : starts) require(start + edges.back() <= data.size, "a row is out of range");
  job.parallel(starts.size(), [&](size_t row) {
    data.withSamples([&](auto* samples) {
      using T = std::remove_pointer_t<decltype(samples)>;
      for (size_t k = 0; k < columns.count; k++)
        widen<T>(samples + starts[row] + edges[k], edges[k + 1] - edges[k], columns.at(row, k));
    });
  });
}

void recordExtremes(const Args& args, Job& job) {
  const size_t width = args.size("width"), byteOffset = args.size("byteOffset"),
               recordBytes = args.size("recordBytes"), samples = args.size("recordSamples");
  const std::vector<size_t> rowOffsets = args.sizes("rowOffsets");
  require((width == 2 || width == 3) && samples > 0 && !rowOffsets.empty(), "the records hold no samples");
  const Columns columns(args, rowOffsets.size());
  const std::vector<size_t>& edges = columns.edges;
  const auto [lowest, highest] = std::minmax_element(rowOffsets.begin(), rowOffsets.end());
  const size_t begin = *lowest, span = *highest - begin + product(samples, width);
  const size_t end = (edges.back() + samples - 1) / samples;
  require(begin + span <= recordBytes, "a row overruns its record");
  require(product(end, recordBytes) < kLargestOffset, "there are too many records");
  const ByteSource source(args);
  // A few channels of long records are read record by record, and the rest of the file is never copied.
  const size_t step =
      recordBytes > span + kReadCostBytes ? 1 : std::max<size_t>(kPieceBytes / recordBytes, 1);
  constexpr size_t kStretch = 2048;
  float wide[kStretch];
  size_t column = 0;
  for (size_t first = edges[0] / samples; first < end; first += step) {
    job.checkIn();
    const size_t records = std::min(step, end - first);
    Scratch<uint8_t> buffer;
    const uint8_t* bytes =
        source.view(byteOffset + first * recordBytes + begin, (records - 1) * recordBytes + span, buffer);
    const size_t stop = std::min((first + records) * samples, edges.back());
    for (size_t t = std::max(first * samples, edges[0]), count = 0; t < stop; t += count) {
      while (edges[column + 1] <= t) column++;
      count = std::min({edges[column + 1] - t, samples - t % samples, kStretch});
      const size_t at = (t / samples - first) * recordBytes + t % samples * width;
      for (size_t row = 0; row < rowOffsets.size(); row++) {
        const uint8_t* stored = bytes + (at + rowOffsets[row] - begin);
        if (width == 2) {
          widen<int16_t>(stored, count, columns.at(row, column));
        } else {
          decodeRow(stored, Encoding::kInt24Le, count, 1, 0, wide);
          widen<float>(wide, count, columns.at(row, column));
        }
      }
    }
  }
}

}  // namespace exg::EXG_ISA
