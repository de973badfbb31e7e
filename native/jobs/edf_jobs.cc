// Whole numbers for EDF and BDF. lib/formats/edf/write describes the arguments.

#include <algorithm>
#include <cmath>

#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// Adding and taking off this much rounds to a whole number, in a way that vectorises.
constexpr double kRounder = 6755399441055744.0;

struct Stretches {
  Stretches(const Args& args, size_t rows)
      : data(args.samples("data")),
        times(args.size("times")),
        start(args.size("start")),
        count(args.size("count")),
        gain(args.array<const double>("gain", rows)),
        offset(args.array<const double>("offset", rows)) {
    require(product(rows, times) == data.size && start + count <= times, "the stretch does not fit the rows");
  }

  const Array& data;
  size_t times, start, count;
  Span<const double> gain, offset;
};

template <size_t kWidth, typename T>
size_t encodeRun(const T* samples, size_t count, double offset, double scale, double low, double high,
                 uint8_t* out) {
  size_t clipped = 0;
  for (size_t i = 0; i < count; i++) {
    const double whole = ((samples[i] - offset) * scale + kRounder) - kRounder;
    // NaN becomes the lowest number. The zeros of a gap may lie outside the range.
    const double kept = whole > low ? (whole < high ? whole : high) : low;
    clipped += kept != whole && samples[i] != 0;
    const auto bits = static_cast<uint32_t>(static_cast<int32_t>(kept));
    for (size_t b = 0; b < kWidth; b++) out[kWidth * i + b] = static_cast<uint8_t>(bits >> (8 * b));
  }
  return clipped;
}

}  // namespace

// Widens each row's four numbers: its least and largest values, their largest distance from a whole number of
// steps of `gain` from `offset`, and NaN if one is not finite.
void measureRanges(const Args& args, Job& job) {
  const size_t rows = args.array<double>("ranges").size / 4;
  const auto ranges = args.array<double>("ranges", 4 * rows);
  const Stretches input(args, rows);
  job.parallel(rows, [&](size_t row) {
    constexpr size_t kLanes = 4;
    double low[kLanes], high[kLanes], off[kLanes] = {}, poison[kLanes] = {};
    double* const own = &ranges[4 * row];
    std::fill_n(low, kLanes, own[0]), std::fill_n(high, kLanes, own[1]);
    const double offset = input.offset[row], scale = 1 / input.gain[row];
    const auto take = [&](double value, size_t j) {
      const double steps = (value - offset) * scale,
                   distance = std::fabs(steps - ((steps + kRounder) - kRounder));
      low[j] = value < low[j] ? value : low[j], high[j] = value > high[j] ? value : high[j];
      off[j] = distance > off[j] ? distance : off[j];
      poison[j] += value * 0;
    };
    input.data.withSamples([&](const auto* data) {
      const auto* samples = data + row * input.times + input.start;
      size_t i = 0;
      for (; i + kLanes <= input.count; i += kLanes) {
        for (size_t j = 0; j < kLanes; j++) take(samples[i + j], j);
      }
      for (; i < input.count; i++) take(samples[i], 0);
    });
    for (size_t j = 0; j < kLanes; j++) {
      own[0] = std::min(own[0], low[j]), own[1] = std::max(own[1], high[j]);
      own[2] = std::max(own[2], off[j]), own[3] += poison[j];
    }
  });
}

// Stores the stretch in the records of `out`, from their sample `column` on, and adds to `clipped` each row's
// count of values outside its `bounds`.
void encodeRecords(const Args& args, Job& job) {
  const auto clipped = args.array<double>("clipped");
  const size_t rows = clipped.size, width = args.size("width"), samples = args.size("recordSamples");
  const size_t recordBytes = args.size("recordBytes"), column = args.size("column");
  const Stretches input(args, rows);
  const auto bounds = args.array<const double>("bounds", 2 * rows);
  const auto out = args.array<uint8_t>("out");
  require((width == 2 || width == 3) && samples > 0 && recordBytes > 0 &&
              product(product(rows, samples), width) <= recordBytes,
          "the rows do not fit a record");
  require(column + input.count <= out.size / recordBytes * samples, "the stretch does not fit the records");
  job.parallel(rows, [&](size_t row) {
    const double low = bounds[2 * row], high = bounds[2 * row + 1];
    require(-8388608 <= low && low < high && high <= 8388607, "a row's bounds are out of range");
    input.data.withSamples([&](const auto* data) {
      using T = std::decay_t<decltype(*data)>;
      const auto encode = width == 2 ? encodeRun<2, T> : encodeRun<3, T>;
      for (size_t done = 0; done < input.count;) {
        const size_t at = column + done, part = std::min(input.count - done, samples - at % samples);
        uint8_t* const to = &out[at / samples * recordBytes + (row * samples + at % samples) * width];
        clipped[row] += static_cast<double>(encode(data + row * input.times + input.start + done, part,
                                                   input.offset[row], 1 / input.gain[row], low, high, to));
        done += part;
      }
    });
  });
}

}  // namespace exg::EXG_ISA
