#include "kernels/decode.h"

#include <algorithm>
#include <limits>

#include "kernels/simd.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

template <typename Value, bool kBigEndian = false>
struct Plain {
  static constexpr size_t kBytes = sizeof(Value);
  // The narrowest floating type that holds every value.
  using Exact = std::conditional_t<kBytes <= 2 || std::is_same_v<Value, float>, float, double>;

  static EXG_INLINE Value at(const uint8_t* bytes) {
    using Bits =
        std::conditional_t<kBytes == 8, uint64_t, std::conditional_t<kBytes == 4, uint32_t, uint16_t>>;
    Value value;
    if constexpr (kBigEndian) {
      Bits bits;
      std::memcpy(&bits, bytes, kBytes);
      if constexpr (kBytes == 2) bits = __builtin_bswap16(bits);
      if constexpr (kBytes == 4) bits = __builtin_bswap32(bits);
      if constexpr (kBytes == 8) bits = __builtin_bswap64(bits);
      std::memcpy(&value, &bits, kBytes);
    } else {
      std::memcpy(&value, bytes, kBytes);
    }
    return value;
  }
};

struct Int24 {
  static constexpr size_t kBytes = 3;
  using Exact = float;

  static EXG_INLINE int32_t at(const uint8_t* bytes) {
    return bytes[0] + bytes[1] * 256 + static_cast<int8_t>(bytes[2]) * 65536;
  }
};

template <typename Fn>
auto withFormat(Encoding encoding, Fn&& fn) {
  switch (encoding) {
    case Encoding::kInt16Le:
      return fn(Plain<int16_t>{});
    case Encoding::kInt16Be:
      return fn(Plain<int16_t, true>{});
    case Encoding::kInt24Le:
      return fn(Int24{});
    case Encoding::kInt32Le:
      return fn(Plain<int32_t>{});
    case Encoding::kInt32Be:
      return fn(Plain<int32_t, true>{});
    case Encoding::kFloat32Le:
      return fn(Plain<float>{});
    case Encoding::kFloat32Be:
      return fn(Plain<float, true>{});
    case Encoding::kFloat64Le:
      return fn(Plain<double>{});
    case Encoding::kFloat64Be:
      return fn(Plain<double, true>{});
    case Encoding::kUint16Le:
      return fn(Plain<uint16_t>{});
    default:
      return fn(Plain<uint8_t>{});
  }
}

template <typename Format, typename T>
void convert(const uint8_t* __restrict bytes, size_t count, double gain, double offset, T* __restrict out) {
  if (gain == 1 && offset == 0) {
    for (size_t i = 0; i < count; i++) out[i] = static_cast<T>(Format::at(bytes + i * Format::kBytes));
  } else {
    for (size_t i = 0; i < count; i++) {
      out[i] = static_cast<T>(static_cast<double>(Format::at(bytes + i * Format::kBytes)) * gain + offset);
    }
  }
}

// Decodes a tile of frames as they lie, transposes it in squares, then calibrates row by row.
template <typename Format, typename T>
void deinterleave(const uint8_t* bytes, size_t frames, const FramePicks& picks, T* out, size_t stride) {
  using E = typename Format::Exact;
  constexpr size_t L = kLanes<E>, kTile = 256;
  const bool isLarge = isLargeResult(picks.rows * stride * sizeof(T));
  const size_t channels = picks.channels, groups = divideUp(channels, L);
  const Scratch<E> tile(kTile * channels + L), planar(groups * L * kTile);
  const Scratch<bool> isWanted(groups);
  std::fill_n(isWanted.data(), groups, false);
  for (size_t row = 0; row < picks.rows; row++) isWanted[picks.picks[row] / L] = true;
  for (size_t start = 0; start < frames; start += kTile) {
    const size_t count = std::min(kTile, frames - start);
    convert<Format>(bytes + start * channels * Format::kBytes, count * channels, 1, 0, tile.data());
    for (size_t group = 0; group < groups; group++) {
      for (size_t frame = 0; isWanted[group] && frame < count; frame += L) {
        Vec<E> square[L];
        for (size_t j = 0; j < L; j++) square[j] = load(&tile[(frame + j) * channels + group * L]);
        transpose(square);
        for (size_t j = 0; j < L; j++) store(&planar[(group * L + j) * kTile + frame], square[j]);
      }
    }
    for (size_t row = 0; row < picks.rows; row++) {
      const auto* from = reinterpret_cast<const uint8_t*>(&planar[picks.picks[row] * kTile]);
      T* const to = out + row * stride + start;
      alignas(64) T calibrated[kTile];
      convert<Plain<E>>(from, count, picks.gain[row], picks.offset[row], isLarge ? calibrated : to);
      if (isLarge) copyPastCache(calibrated, count, to);
    }
  }
}

}  // namespace

template <typename T>
void copyPastCache(const T* from, size_t count, T* to) {
  size_t i = 0;
#ifdef __AVX2__
  // Only whole lines are streamed.
  for (; i < count && reinterpret_cast<uintptr_t>(to + i) % 64 != 0; i++) to[i] = from[i];
  for (; i + 2 * kLanes<T> <= count; i += 2 * kLanes<T>) {
    _mm256_stream_si256(reinterpret_cast<__m256i*>(to + i), __m256i(load(from + i)));
    _mm256_stream_si256(reinterpret_cast<__m256i*>(to + i) + 1, __m256i(load(from + i + kLanes<T>)));
  }
#endif
  std::copy(from + i, from + count, to + i);
}

void finishCopies() {
#ifdef __AVX2__
  _mm_sfence();
#endif
}

template void copyPastCache(const float*, size_t, float*);
template void copyPastCache(const double*, size_t, double*);

size_t bytesOf(Encoding encoding) {
  return withFormat(encoding, [](auto format) { return decltype(format)::kBytes; });
}

template <typename T>
void decodeRow(const uint8_t* bytes, Encoding encoding, size_t count, double gain, double offset, T* out) {
  withFormat(encoding, [&](auto format) { convert<decltype(format)>(bytes, count, gain, offset, out); });
}

template <typename T>
void decodeInterleaved(const uint8_t* bytes, Encoding encoding, size_t frames, const FramePicks& picks,
                       T* out, size_t stride) {
  withFormat(encoding,
             [&](auto format) { deinterleave<decltype(format)>(bytes, frames, picks, out, stride); });
}

template void decodeRow(const uint8_t*, Encoding, size_t, double, double, float*);
template void decodeRow(const uint8_t*, Encoding, size_t, double, double, double*);
template void decodeInterleaved(const uint8_t*, Encoding, size_t, const FramePicks&, float*, size_t);
template void decodeInterleaved(const uint8_t*, Encoding, size_t, const FramePicks&, double*, size_t);

void unpack12(const uint8_t* bytes, size_t count, double* out) {
  const auto join = [](int low, int high) { return ((low | high << 8) ^ 0x800) - 0x800; };
  for (size_t pair = 0; pair < count / 2; pair++, bytes += 3) {
    out[2 * pair] = join(bytes[0], bytes[1] & 15);
    out[2 * pair + 1] = join(bytes[2], bytes[1] >> 4);
  }
  if (count % 2) out[count - 1] = join(bytes[0], bytes[1] & 15);
}

template <typename T>
void extractSignal(const double* stored, const FrameSignal& signal, size_t first, size_t count, T* out) {
  const size_t stride = signal.frameSamples, columns = signal.frameColumns;
  const auto calibrate = [invalid = signal.invalid, gain = signal.gain,
                          offset = signal.offset](double value) {
    const double sample = value == invalid ? std::numeric_limits<double>::quiet_NaN() : value;
    // Volatile keeps the sum from being fused, so a sample at the baseline is exactly 0.
    const volatile double scaled = sample * gain;
    return static_cast<T>(scaled + offset);
  };
  if (columns == 1) {
    for (size_t i = 0; i < count; i++) out[i] = calibrate(stored[(first + i) * stride]);
    return;
  }
  // Columns a frame apart come from the same place in their frames.
  for (size_t phase = 0; phase < std::min(columns, count); phase++) {
    const size_t column = first + phase;
    size_t at = column / columns * stride + column % columns * signal.samples / columns;
    for (size_t i = phase; i < count; i += columns, at += stride) out[i] = calibrate(stored[at]);
  }
}

template void extractSignal(const double*, const FrameSignal&, size_t, size_t, float*);
template void extractSignal(const double*, const FrameSignal&, size_t, size_t, double*);

}  // namespace exg::EXG_ISA
