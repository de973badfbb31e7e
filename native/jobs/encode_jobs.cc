#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

#include "kernels/simd.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kTileFrames = 1024;
// Rows a power of two apart would compete for the same lines of the cache.
constexpr size_t kTilePitch = kTileFrames + 16;

// Compilers turn the shifts into one instruction. Every supported processor is little-endian.
uint32_t swapped(uint32_t x) { return x << 24 | (x & 0xff00) << 8 | (x >> 8 & 0xff00) | x >> 24; }
uint64_t swapped(uint64_t x) {
  return uint64_t{swapped(static_cast<uint32_t>(x))} << 32 | swapped(static_cast<uint32_t>(x >> 32));
}

// A row's samples as the file's bits. False if a finite one is too large for the type.
template <typename Stored, typename T, typename Bits>
bool encodeRow(const T* row, size_t count, double scale, bool bigEndian, Bits* bits) {
  int overflows = 0;
  for (size_t t = 0; t < count; t++) {
    const auto value = static_cast<Stored>(row[t] * scale);
    overflows |= std::abs(value) > std::numeric_limits<Stored>::max();
    std::memcpy(bits + t, &value, sizeof value);
  }
  if (bigEndian) {
    for (size_t t = 0; t < count; t++) bits[t] = swapped(bits[t]);
  }
  return !overflows || std::none_of(row, row + count, [&](T x) {
    return std::isfinite(x) && std::isinf(static_cast<Stored>(x * scale));
  });
}

template <typename T>
bool wholeNumbersFitFloat(const T* row, size_t count) {
  return std::all_of(row, row + count, [](T x) { return static_cast<float>(x) == x || std::floor(x) != x; });
}

// Stores `count` columns of up to a vector's width of rows in frames that lie `stride` bytes apart.
template <typename Bits, size_t L>
void interleave(const Bits (&tile)[L][kTilePitch], size_t rows, size_t count, uint8_t* to, size_t stride) {
  size_t t = 0;
  for (; rows == L && t + L <= count; t += L) {
    Vec<Bits> square[L];
    for (size_t r = 0; r < L; r++) square[r] = load(&tile[r][t]);
    transpose(square);
    for (size_t j = 0; j < L; j++) std::memcpy(to + (t + j) * stride, &square[j], sizeof square[j]);
  }
  for (; t < count; t++) {
    for (size_t r = 0; r < rows; r++)
      std::memcpy(to + t * stride + r * sizeof(Bits), &tile[r][t], sizeof(Bits));
  }
}

}  // namespace

// out gets columns [first, first + frames) of data [channels, times], each row times its `scale`, as frames
// of floats of `width` bytes. lost[0] is the lowest channel that overflowed, or that is marked in `exact` and
// had a whole number rounded; or the channel count.
void encodeFrames(const Args& args, Job& job) {
  const auto scale = args.array<const double>("scale");
  const size_t channels = scale.size, times = args.size("times"), width = args.size("width");
  const size_t first = args.size("first"), frames = args.size("frames");
  require(channels > 0 && (width == 4 || width == 8), "frames need channels, and 4 or 8 bytes for each");
  require(first + frames <= times, "the frames are out of range");
  const Array& data = args.samples("data", product(channels, times));
  const auto exact = args.array<const uint8_t>("exact", channels);
  const size_t stride = product(channels, width);
  const auto out = args.array<uint8_t>("out", product(frames, stride));
  const auto lost = args.array<double>("lost", 1);
  const bool bigEndian = args.flag("bigEndian");
  std::atomic<size_t> lowest{channels};
  // Rows are converted on their own, which vectorises, and then interleaved a few at a time.
  const auto encode = [&](const auto* in, auto stored) {
    using Stored = decltype(stored);
    using Bits = std::conditional_t<sizeof(Stored) == 4, uint32_t, uint64_t>;
    job.parallelRanges(frames, kTileFrames, [&](size_t at, size_t count) {
      constexpr size_t kTileRows = kLanes<Bits>;
      Bits tile[kTileRows][kTilePitch];
      for (size_t top = 0; top < channels; top += kTileRows) {
        const size_t rows = std::min(kTileRows, channels - top);
        for (size_t c = top; c < top + rows; c++) {
          const auto* row = in + c * times + first + at;
          const bool isRounded = sizeof(Stored) == 4 && exact[c] && !wholeNumbersFitFloat(row, count);
          if (encodeRow<Stored>(row, count, scale[c], bigEndian, tile[c - top]) && !isRounded) continue;
          size_t seen = lowest;
          while (c < seen && !lowest.compare_exchange_weak(seen, c)) continue;
        }
        interleave(tile, rows, count, out.data + at * stride + top * sizeof(Bits), stride);
      }
    });
  };
  data.withSamples([&](auto* in) { width == 4 ? encode(in, float{}) : encode(in, double{}); });
  lost[0] = static_cast<double>(lowest);
}

}  // namespace exg::EXG_ISA
