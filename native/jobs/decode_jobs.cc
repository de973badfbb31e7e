// lib/native/decode.ts describes the arguments.

#include <algorithm>
#include <cstring>
#include <limits>
#include <numeric>

#include "kernels/decode.h"
#include "kernels/rows.h"
#include "runtime/byte_source.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// What one task reads; it stays in the second cache.
constexpr size_t kPieceBytes = 256 << 10;
// A call to read takes as long as copying about this much.
constexpr size_t kReadCostBytes = 12 << 10;
constexpr size_t kLargestOffset = size_t{1} << 53;

Encoding toEncoding(size_t code) {
  require(code < static_cast<size_t>(Encoding::kCount), "unknown sample encoding");
  return static_cast<Encoding>(code);
}

struct Target {
  Target(const Args& args, size_t rows)
      : times(args.size("times")),
        out(args.anyArray("out")),
        gain(args.array<const double>("gain", rows)),
        offset(args.array<const double>("offset", rows)) {
    require(out.size == product(rows, times), "out does not fit the rows");
  }

  // The pages of a long gap cost nothing as long as nobody touches them.
  void prefault(Job& job, size_t columns) const {
    if (2 * columns >= times) job.prefault(out);
  }

  size_t times;
  Array out;
  Span<const double> gain, offset;
};

struct FrameRun {
  size_t byteOffset, frames, column;
  Encoding encoding;
};

// Runs that follow each other in time and lie close together in the file, read in one go.
struct FramePiece {
  size_t firstRun, endRun, begin, end;
};

}  // namespace

void decodeFrames(const Args& args, Job& job) {
  const size_t channels = args.size("channels");
  const std::vector<size_t> picks = args.indices("picks", channels), table = args.sizes("runs", 4);
  const Target target(args, picks.size());
  if (picks.empty()) return;
  std::vector<FrameRun> runs;
  std::vector<FramePiece> pieces;
  size_t covered = 0;
  for (size_t i = 0; i < table.size(); i += 4) {
    const FrameRun run{table[i], table[i + 1], table[i + 2], toEncoding(table[i + 3])};
    const size_t frameBytes = product(channels, bytesOf(run.encoding));
    require(run.column + run.frames <= target.times, "a run does not fit the output");
    require(product(run.frames, frameBytes) < kLargestOffset, "a run is too long");
    covered += run.frames;
    const size_t step = std::max<size_t>(kPieceBytes / frameBytes / 128 * 128, 1);
    for (size_t done = 0; done < run.frames; done += step) {
      const size_t frames = std::min(step, run.frames - done);
      const size_t begin = run.byteOffset + done * frameBytes, end = begin + frames * frameBytes;
      const bool follows = !runs.empty() && runs.back().encoding == run.encoding &&
                           runs.back().column + runs.back().frames == run.column + done;
      if (!follows || begin < pieces.back().end || end - pieces.back().begin > kPieceBytes) {
        pieces.push_back({runs.size(), 0, begin, 0});
      }
      runs.push_back({begin, frames, run.column + done, run.encoding});
      pieces.back().endRun = runs.size();
      pieces.back().end = end;
    }
  }
  const ByteSource source(args);
  std::vector<size_t> order(picks.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](size_t a, size_t b) { return picks[a] < picks[b]; });
  const FramePicks framePicks{channels,     picks.size(),     picks.data(),
                              order.data(), target.gain.data, target.offset.data};
  target.prefault(job, covered);
  job.parallel(pieces.size(), [&](size_t p) {
    const FramePiece& piece = pieces[p];
    Scratch<uint8_t> buffer;
    const uint8_t* bytes = source.view(piece.begin, piece.end - piece.begin, buffer);
    std::vector<Frames> parts;
    for (size_t r = piece.firstRun; r < piece.endRun; r++)
      parts.push_back({bytes + (runs[r].byteOffset - piece.begin), runs[r].frames});
    const FrameRun& first = runs[piece.firstRun];
    target.out.withSamples([&](auto* out) {
      decodeInterleaved(parts, first.encoding, framePicks, out + first.column, target.times);
    });
  });
}

namespace {

// Samples [from, to) of rows [firstRow, endRow) in each of some consecutive records.
struct RecordPiece {
  size_t byteOffset, records, from, to, firstRow, endRow;
  int64_t column;
};

// Integers stay as they are stored, without their gain and offset.
template <typename T>
auto rowDecoder([[maybe_unused]] bool isLarge) {
  if constexpr (std::is_integral_v<T>) {
    return [](const uint8_t* bytes, Encoding, size_t count, double, double, T* out) {
      std::memcpy(out, bytes, count * sizeof(T));
    };
  } else {
    return isLarge ? decodeLargeRow<T> : decodeRow<T>;
  }
}

}  // namespace

void decodeRecords(const Args& args, Job& job) {
  const Encoding encoding = toEncoding(args.size("encoding"));
  const size_t width = bytesOf(encoding), recordBytes = args.size("recordBytes"),
               samples = args.size("recordSamples");
  const std::vector<size_t> rowOffsets = args.sizes("rowOffsets");
  const size_t rows = rowOffsets.size();
  const Target target(args, rows);
  const auto table = args.array<const double>("runs");
  require(table.size % 3 == 0, "runs has a partial row");
  require(target.out.element != Element::kInt16 || encoding == Encoding::kInt16Le,
          "only 16-bit integers can stay as they are");
  if (rows == 0 || samples == 0) return;
  for (const size_t offset : rowOffsets)
    require(offset + samples * width <= recordBytes, "a row overruns its record");

  const auto times = static_cast<int64_t>(target.times), perRecord = static_cast<int64_t>(samples);
  std::vector<RecordPiece> pieces;
  size_t covered = 0;
  for (size_t i = 0; i < table.size; i += 3) {
    const size_t byteOffset = toSize(table[i]), records = toSize(table[i + 1]);
    const int64_t column = toInteger(table[i + 2]);
    require(product(records, recordBytes) < kLargestOffset, "a run is too long");
    const size_t first = column < 0 ? -column / perRecord : 0;
    const size_t end =
        column >= times ? 0 : std::min<size_t>(records, (times - column + perRecord - 1) / perRecord);
    if (end > first) covered += (end - first) * samples;
    const size_t step = std::max<size_t>(kPieceBytes / recordBytes, 1);
    for (size_t record = first; record < end; record += step) {
      const size_t at = byteOffset + record * recordBytes;
      const int64_t start = column + static_cast<int64_t>(record * samples);
      if (recordBytes <= kPieceBytes) {
        pieces.push_back({at, std::min(step, end - record), 0, samples, 0, rows, start});
        continue;
      }
      const size_t stop = std::min(perRecord, times - start), most = kPieceBytes / width;
      for (size_t row = 0; row < rows; row++) {
        for (size_t from = std::max<int64_t>(-start, 0); from < stop; from += most) {
          pieces.push_back({at, 1, from, std::min(from + most, stop), row, row + 1, start});
        }
      }
    }
  }
  const ByteSource source(args);
  target.prefault(job, covered);
  const auto decodePiece = [&](const RecordPiece& piece) {
    const auto [lowest, highest] =
        std::minmax_element(rowOffsets.data() + piece.firstRow, rowOffsets.data() + piece.endRow);
    const size_t begin = *lowest + piece.from * width,
                 end = (piece.records - 1) * recordBytes + *highest + piece.to * width;
    Scratch<uint8_t> buffer;
    const uint8_t* bytes = source.view(piece.byteOffset + begin, end - begin, buffer);
    withStored(target.out, [&](auto* out) {
      using T = std::remove_pointer_t<decltype(out)>;
      const bool isLarge = isLargeResult(target.out.bytes());
      const auto decode = rowDecoder<T>(isLarge);
      for (size_t row = piece.firstRow; row < piece.endRow; row++) {
        for (size_t record = 0; record < piece.records; record++) {
          const int64_t start = piece.column + static_cast<int64_t>(record * samples);
          const int64_t from = std::max<int64_t>(piece.from, -start),
                        to = std::min<int64_t>(piece.to, times - start);
          if (from >= to) continue;
          // The runs are too short for the processor to see the next row's coming.
          for (int64_t i = from; !isLarge && row + 1 < piece.endRow && i < to; i += 64 / sizeof(T))
            __builtin_prefetch(out + (row + 1) * target.times + (start + i), 1, 2);
          decode(bytes + (record * recordBytes + rowOffsets[row] + from * width - begin), encoding, to - from,
                 target.gain[row], target.offset[row], out + row * target.times + (start + from));
        }
      }
      finishLargeRows();
    });
  };
  // A few channels of long records are read record by record, and the rest of the file is never copied.
  const auto [first, last] = std::minmax_element(rowOffsets.begin(), rowOffsets.end());
  const bool isSparse = args.has("path") && recordBytes > *last - *first + samples * width + kReadCostBytes;
  job.parallel(pieces.size(), [&](size_t p) {
    if (!isSparse) return decodePiece(pieces[p]);
    RecordPiece one = pieces[p];
    one.records = 1;
    for (size_t left = pieces[p].records; left-- > 0; one.byteOffset += recordBytes, one.column += perRecord)
      decodePiece(one);
  });
}

void decodeSignals(const Args& args, Job& job) {
  const Encoding encoding = toEncoding(args.size("encoding"));
  const bool isPacked = args.flag("isPacked12");
  const size_t bits = isPacked ? 12 : 8 * bytesOf(encoding), byteOffset = args.size("byteOffset"),
               frames = args.size("frames"), frameSamples = args.size("frameSamples"),
               columns = args.size("frameColumns"), start = args.size("start");
  const double zero = args.number("zero"), invalid = args.number("invalid");
  const size_t rows = args.array<const double>("gain").size;
  const Target target(args, rows);
  const std::vector<size_t> signals = args.sizes("signals", 3);
  require(frameSamples > 0 && columns > 0, "a frame is empty");
  require(product(frames, std::max(frameSamples, columns)) < kLargestOffset, "there are too many frames");
  for (size_t i = 0; i < signals.size(); i += 3) {
    const size_t row = signals[i], at = signals[i + 1], samples = signals[i + 2];
    require(row < rows && samples > 0 && at + samples <= frameSamples, "a signal overruns its frame");
    require(product(samples, columns) < kLargestOffset, "a frame is too long");
  }

  const size_t recorded = std::max(frames * columns, start) - start;
  const size_t step = std::max<size_t>(kPieceBytes / sizeof(double) / frameSamples, 1) * columns;
  const ByteSource source(args);
  // Other calls fill the other rows.
  if (signals.size() == 3 * rows) job.prefault(target.out);
  job.parallel((target.times + step - 1) / step, [&](size_t piece) {
    const size_t from = piece * step, to = std::min(from + step, target.times);
    const size_t count = std::clamp(recorded, from, to) - from, column = start + from;
    const size_t first = column / columns * frameSamples, lead = isPacked ? first % 2 : 0;
    const size_t length = count ? (column + count + columns - 1) / columns * frameSamples - first + lead : 0;
    const Scratch<double> stored(length + 1);
    if (length > 0) {
      Scratch<uint8_t> buffer;
      const uint8_t* bytes =
          source.view(byteOffset + (first - lead) * bits / 8, (length * bits + 7) / 8, buffer);
      if (isPacked) {
        unpack12(bytes, length, stored.data());
      } else {
        decodeRow(bytes, encoding, length, 1, -zero, stored.data());
      }
    }
    target.out.withSamples([&](auto* out) {
      for (size_t i = 0; i < signals.size(); i += 3) {
        const size_t row = signals[i];
        const FrameSignal signal{frameSamples, columns,          signals[i + 2],
                                 invalid,      target.gain[row], target.offset[row]};
        auto* into = out + row * target.times + from;
        if (count > 0) extractSignal(&stored[lead + signals[i + 1]], signal, column % columns, count, into);
        std::fill(into + count, into + (to - from), std::numeric_limits<float>::quiet_NaN());
      }
    });
  });
}

}  // namespace exg::EXG_ISA
