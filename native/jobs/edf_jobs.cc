// Whole numbers for EDF and BDF. lib/formats/edf/write describes the arguments.

#include <algorithm>
#include <cmath>

#include "kernels/simd.h"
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

constexpr size_t L = kLanes<double>;

// Calls take(vector, i) for the samples from i on. The last vector is filled up with the last sample.
template <typename T, typename Take>
EXG_INLINE void eachVector(const T* samples, size_t count, Take&& take) {
  size_t i = 0;
  for (; i + L <= count; i += L) take(loadWide(samples + i), i);
  if (i == count) return;
  Vec<double> rest{};
  for (size_t j = 0; j < L; j++) rest[j] = samples[std::min(i + j, count - 1)];
  take(rest, i);
}

template <size_t kWidth, typename T>
size_t encodeRun(const T* samples, size_t count, double offset, double scale, double low, double high,
                 uint8_t* out) {
  constexpr size_t kStretch = 256;
  size_t clipped = 0;
  for (size_t done = 0; done < count; done += kStretch, out += kWidth * kStretch) {
    const size_t part = std::min(kStretch, count - done);
    int32_t numbers[kStretch];
    decltype(Vec<double>{} < 0) isClipped{};
    const auto wholeOf = [&](auto value) { return ((value - offset) * scale + kRounder) - kRounder; };
    eachVector(samples + done, part, [&](Vec<double> values, size_t i) {
      // NaN becomes the lowest number.
      const Vec<double> whole = wholeOf(values), raised = larger(whole, splat(low));
      const Vec<double> kept = raised < high ? raised : splat(high);
      isClipped |= kept != whole;
      const auto narrow = __builtin_convertvector(kept, Vec<int32_t, L>);
      std::memcpy(numbers + i, &narrow, sizeof narrow);
    });
    // The zeros of a gap may lie outside the range.
    if (sumLanes(isClipped) != 0) {
      for (size_t i = 0; i < part; i++)
        clipped += numbers[i] != wholeOf(samples[done + i]) && samples[done + i] != 0;
    }
    for (size_t i = 0; i < part; i++) {
      const auto number = static_cast<std::conditional_t<kWidth == 2, int16_t, int32_t>>(numbers[i]);
      std::memcpy(out + kWidth * i, &number, kWidth);
    }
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
    double* const own = &ranges[4 * row];
    const double offset = input.offset[row], scale = 1 / input.gain[row];
    input.data.withSamples([&](const auto* data) {
      Vec<double> low = splat(own[0]), high = splat(own[1]), off{}, poison{};
      eachVector(data + row * input.times + input.start, input.count, [&](Vec<double> values, size_t) {
        const Vec<double> steps = (values - offset) * scale, miss = steps - ((steps + kRounder) - kRounder);
        low = values < low ? values : low, high = larger(values, high);
        off = larger(larger(miss, -miss), off);
        poison += values * 0;
      });
      own[0] = -largestLane(-low), own[1] = largestLane(high);
      own[2] = std::max(own[2], largestLane(off)), own[3] += sumLanes(poison);
    });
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
