#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace exg::EXG_ISA {

// The order is that of ENCODINGS in lib/native/decode.ts.
enum class Encoding {
  kInt16Le,
  kInt16Be,
  kInt24Le,
  kInt32Le,
  kInt32Be,
  kFloat32Le,
  kFloat32Be,
  kFloat64Le,
  kFloat64Be,
  kUint16Le,
  kUint8,
  kInt8,
  kUint24Le,
  kUint32Le,
  kInt64Le,
  kUint64Le,
  kCount,
};

size_t bytesOf(Encoding encoding);

// out[i] = sample i × gain + offset, worked out in float64.
template <typename T>
void decodeRow(const uint8_t* bytes, Encoding encoding, size_t count, double gain, double offset, T* out);

// Whether a result is too large to stay in the cache. Its rows are then best written with `decodeLargeRow`.
constexpr bool isLargeResult(size_t bytes) { return bytes > (size_t{32} << 20); }

// As decodeRow, without reading the target's lines first, which halves the traffic to memory.
template <typename T>
void decodeLargeRow(const uint8_t* bytes, Encoding encoding, size_t count, double gain, double offset,
                    T* out);
// Call it after those, before another thread reads the rows.
void finishLargeRows();

// Which channels of a frame go to the output's rows, and how each is calibrated.
struct FramePicks {
  size_t channels, rows;
  // `order` lists the rows by their channel.
  const size_t *picks, *order;
  const double *gain, *offset;
};

struct Frames {
  const uint8_t* bytes;
  size_t count;
};

// As decodeRow, from interleaved frames to rows that lie `stride` apart. The parts follow each other in time.
template <typename T>
void decodeInterleaved(const std::vector<Frames>& parts, Encoding encoding, const FramePicks& picks, T* out,
                       size_t stride);

// WFDB's format 212: 12-bit samples, two in three bytes. An odd last one takes two bytes.
void unpack12(const uint8_t* bytes, size_t count, double* out);

// One signal of frames of `frameSamples` numbers, each of which fills `frameColumns` columns.
struct FrameSignal {
  size_t frameSamples, frameColumns, samples;
  double invalid, gain, offset;
};

// Calibrates columns [first, first + count) of a signal whose first sample is stored[0]. A signal with fewer
// samples than columns repeats them, and `invalid` becomes NaN.
template <typename T>
void extractSignal(const double* stored, const FrameSignal& signal, size_t first, size_t count, T* out);

}  // namespace exg::EXG_ISA
