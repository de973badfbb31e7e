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
  // The narrowest floating type that holds every value, or for 64-bit integers the nearest.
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

template <typename HighByte>
struct Int24 {
  static constexpr size_t kBytes = 3;
  using Exact = float;

  static EXG_INLINE int32_t at(const uint8_t* bytes) {
    return bytes[0] + bytes[1] * 256 + static_cast<HighByte>(bytes[2]) * 65536;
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
      return fn(Int24<int8_t>{});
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
    case Encoding::kInt8:
      return fn(Plain<int8_t>{});
    case Encoding::kUint24Le:
      return fn(Int24<uint8_t>{});
    case Encoding::kUint32Le:
      return fn(Plain<uint32_t>{});
    case Encoding::kInt64Le:
      return fn(Plain<int64_t>{});
    case Encoding::kUint64Le:
      return fn(Plain<uint64_t>{});
    default:
      return fn(Plain<uint8_t>{});
  }
}

// A vector's width of samples.
template <typename Format, typename E = typename Format::Exact>
EXG_INLINE Vec<E> loadDecoded(Format, const uint8_t* bytes) {
  E values[kLanes<E>];
  for (size_t i = 0; i < kLanes<E>; i++) values[i] = Format::at(bytes + i * Format::kBytes);
  return load(values);
}

#ifdef __AVX2__
// Compilers would load these narrow numbers one by one.
EXG_INLINE __m128i load16Bytes(const uint8_t* bytes) {
  return _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes));
}

template <bool kBigEndian>
EXG_INLINE Vec<float> loadDecoded(Plain<int16_t, kBigEndian>, const uint8_t* bytes) {
  __m128i v = load16Bytes(bytes);
  if (kBigEndian)
    v = _mm_shuffle_epi8(v, _mm_setr_epi8(1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14));
  return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(v));
}

// Each number goes to the top of a lane, and is shifted down with its sign.
EXG_INLINE Vec<float> loadDecoded(Int24<int8_t>, const uint8_t* bytes) {
  const __m256i halves = _mm256_set_m128i(load16Bytes(bytes + 8), load16Bytes(bytes));
  const __m256i places = _mm256_setr_epi8(-1, 0, 1, 2, -1, 3, 4, 5, -1, 6, 7, 8, -1, 9, 10, 11,  //
                                          -1, 4, 5, 6, -1, 7, 8, 9, -1, 10, 11, 12, -1, 13, 14, 15);
  return _mm256_cvtepi32_ps(_mm256_srai_epi32(_mm256_shuffle_epi8(halves, places), 8));
}
#endif

template <typename Format, typename T>
EXG_INLINE void convert(const uint8_t* __restrict bytes, size_t count, double gain, double offset,
                        T* __restrict out) {
  if (gain == 1 && offset == 0) {
    for (size_t i = 0; i < count; i++) out[i] = static_cast<T>(Format::at(bytes + i * Format::kBytes));
  } else {
    for (size_t i = 0; i < count; i++) {
      out[i] = static_cast<T>(static_cast<double>(Format::at(bytes + i * Format::kBytes)) * gain + offset);
    }
  }
}

template <typename Format, typename T>
void convertPastCache(const uint8_t* bytes, size_t count, double gain, double offset, T* out) {
#ifdef __AVX2__
  // The ends are streamed too, so that the processor joins them with the next call's into whole lines.
  constexpr size_t L = kLanes<T>;
  const auto streamOne = [&](size_t i) {
    T value;
    convert<Format>(bytes + i * Format::kBytes, 1, gain, offset, &value);
    std::conditional_t<sizeof(T) == 8, long long, int> bits;
    std::memcpy(&bits, &value, sizeof(T));
    if constexpr (sizeof(T) == 8) _mm_stream_si64(reinterpret_cast<long long*>(out + i), bits);
    if constexpr (sizeof(T) == 4) _mm_stream_si32(reinterpret_cast<int*>(out + i), bits);
  };
  size_t i = 0;
  for (; i < count && reinterpret_cast<uintptr_t>(out + i) % 32 != 0; i++) streamOne(i);
  for (; i + 4 * L <= count; i += 4 * L) {
    T lines[4 * L];
    convert<Format>(bytes + i * Format::kBytes, 4 * L, gain, offset, lines);
    for (size_t j = 0; j < 4; j++)
      _mm256_stream_si256(reinterpret_cast<__m256i*>(out + i) + j, __m256i(load(lines + j * L)));
  }
  for (; i < count; i++) streamOne(i);
#else
  convert<Format>(bytes, count, gain, offset, out);
#endif
}

// Samples of three bytes are quicker to widen first, and to calibrate then.
template <bool kIsLarge, typename Format, typename T>
void convertRow(const uint8_t* bytes, size_t count, double gain, double offset, T* out) {
  if constexpr (Format::kBytes == 3) {
    constexpr size_t L = kLanes<float>, kStretch = 256;
    float wide[kStretch];
    for (size_t done = 0; done < count; done += kStretch, bytes += 3 * kStretch) {
      const size_t part = std::min(kStretch, count - done);
      size_t i = 0;
      for (; i + L <= part; i += L) store(wide + i, loadDecoded(Format{}, bytes + 3 * i));
      for (; i < part; i++) wide[i] = Format::at(bytes + 3 * i);
      convertRow<kIsLarge, Plain<float>>(reinterpret_cast<uint8_t*>(wide), part, gain, offset, out + done);
    }
  } else if constexpr (kIsLarge) {
    convertPastCache<Format>(bytes, count, gain, offset, out);
  } else {
    convert<Format>(bytes, count, gain, offset, out);
  }
}

// Decodes a vector's width of channels, from `first` on, into rows that lie `stride` apart.
template <typename Format, typename E = typename Format::Exact>
void transposeGroup(Frames part, size_t channels, size_t first, E* rows, size_t stride) {
  constexpr size_t L = kLanes<E>, B = Format::kBytes;
  const uint8_t* bytes = part.bytes + first * B;
  size_t frame = 0;
  // The last group's vectors reach into the next frames, which must exist.
  for (; (frame + L - 1) * channels + first + L <= part.count * channels; frame += L) {
    Vec<E> square[L];
    for (size_t j = 0; j < L; j++) square[j] = loadDecoded(Format{}, bytes + (frame + j) * channels * B);
    transpose(square);
    for (size_t j = 0; j < L; j++) store(rows + j * stride + frame, square[j]);
  }
  for (; frame < part.count; frame++) {
    for (size_t j = 0; j < std::min(L, channels - first); j++)
      rows[j * stride + frame] = Format::at(bytes + (frame * channels + j) * B);
  }
}

// Works on tiles of frames, a group of channels at a time, so that the transposed rows stay in the first
// cache.
template <typename Format, typename T>
void deinterleave(const std::vector<Frames>& parts, const FramePicks& picks, T* out, size_t stride) {
  using E = typename Format::Exact;
  constexpr size_t L = kLanes<E>, kTile = 768, kStride = kTile + 16;
  const bool isLarge = isLargeResult(picks.rows * stride * sizeof(T));
  const Scratch<E> planar(L * kStride);
  std::vector<Frames> tile;
  for (size_t part = 0, used = 0; part < parts.size();) {
    size_t count = 0;
    for (tile.clear(); part < parts.size() && count < kTile;) {
      const size_t taken = std::min(parts[part].count - used, kTile - count);
      tile.push_back({parts[part].bytes + used * picks.channels * Format::kBytes, taken});
      count += taken;
      used += taken;
      if (used == parts[part].count) part++, used = 0;
    }
    for (size_t i = 0, first = picks.channels; i < picks.rows; i++) {
      const size_t row = picks.order[i], channel = picks.picks[row];
      if (channel / L * L != first) {
        first = channel / L * L;
        E* rows = planar.data();
        for (const Frames& frames : tile) {
          transposeGroup<Format>(frames, picks.channels, first, rows, kStride);
          rows += frames.count;
        }
      }
      const auto* from = reinterpret_cast<const uint8_t*>(&planar[(channel - first) * kStride]);
      const auto calibrate = isLarge ? convertPastCache<Plain<E>, T> : convert<Plain<E>, T>;
      calibrate(from, count, picks.gain[row], picks.offset[row], out + row * stride);
    }
    out += count;
  }
}

}  // namespace

void finishLargeRows() {
#ifdef __AVX2__
  _mm_sfence();
#endif
}

size_t bytesOf(Encoding encoding) {
  return withFormat(encoding, [](auto format) { return decltype(format)::kBytes; });
}

template <typename T>
void decodeRow(const uint8_t* bytes, Encoding encoding, size_t count, double gain, double offset, T* out) {
  withFormat(encoding,
             [&](auto format) { convertRow<false, decltype(format)>(bytes, count, gain, offset, out); });
}

template <typename T>
void decodeLargeRow(const uint8_t* bytes, Encoding encoding, size_t count, double gain, double offset,
                    T* out) {
  withFormat(encoding,
             [&](auto format) { convertRow<true, decltype(format)>(bytes, count, gain, offset, out); });
}

template <typename T>
void decodeInterleaved(const std::vector<Frames>& parts, Encoding encoding, const FramePicks& picks, T* out,
                       size_t stride) {
  withFormat(encoding, [&](auto format) { deinterleave<decltype(format)>(parts, picks, out, stride); });
  finishLargeRows();
}

template void decodeRow(const uint8_t*, Encoding, size_t, double, double, float*);
template void decodeRow(const uint8_t*, Encoding, size_t, double, double, double*);
template void decodeLargeRow(const uint8_t*, Encoding, size_t, double, double, float*);
template void decodeLargeRow(const uint8_t*, Encoding, size_t, double, double, double*);
template void decodeInterleaved(const std::vector<Frames>&, Encoding, const FramePicks&, float*, size_t);
template void decodeInterleaved(const std::vector<Frames>&, Encoding, const FramePicks&, double*, size_t);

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
