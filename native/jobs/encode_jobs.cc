#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kTileBytes = 1 << 15;
constexpr size_t kLeastTileFrames = 16;

// Compilers turn the shifts into one instruction. Every supported processor is little-endian.
uint32_t swapped(uint32_t x) { return x << 24 | (x & 0xff00) << 8 | (x >> 8 & 0xff00) | x >> 24; }
uint64_t swapped(uint64_t x) {
  return uint64_t{swapped(static_cast<uint32_t>(x))} << 32 | swapped(static_cast<uint32_t>(x >> 32));
}

// Stores a row's samples `stride` bytes apart. False if a finite one is too large for the type.
template <typename Stored, typename T>
bool encodeRow(const T* row, size_t count, double scale, bool bigEndian, uint8_t* out, size_t stride) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  bool fits = true;
  for (size_t t = 0; t < count; t++) {
    const auto value = static_cast<Stored>(row[t] * scale);
    if (std::abs(value) == kInfinity && std::abs(row[t]) != kInfinity) fits = false;
    std::conditional_t<sizeof(Stored) == 4, uint32_t, uint64_t> bits;
    std::memcpy(&bits, &value, sizeof bits);
    if (bigEndian) bits = swapped(bits);
    std::memcpy(out + t * stride, &bits, sizeof bits);
  }
  return fits;
}

template <typename T>
bool wholeNumbersFitFloat(const T* row, size_t count) {
  return std::all_of(row, row + count, [](T x) { return static_cast<float>(x) == x || std::floor(x) != x; });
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
  data.withSamples([&](auto* in) {
    job.parallelRanges(frames, std::max(kTileBytes / stride, kLeastTileFrames), [&](size_t at, size_t count) {
      for (size_t c = 0; c < channels; c++) {
        const auto* row = in + c * times + first + at;
        uint8_t* to = out.data + at * stride + c * width;
        const bool fits = width == 8 ? encodeRow<double>(row, count, scale[c], bigEndian, to, stride)
                                     : encodeRow<float>(row, count, scale[c], bigEndian, to, stride) &&
                                           (!exact[c] || wholeNumbersFitFloat(row, count));
        if (fits) continue;
        size_t seen = lowest;
        while (c < seen && !lowest.compare_exchange_weak(seen, c)) continue;
      }
    });
  });
  lost[0] = static_cast<double>(lowest);
}

}  // namespace exg::EXG_ISA
