#pragma once

// Rows from anywhere in an array, one in each lane.

#include "kernels/simd.h"
#include "runtime/args.h"

namespace exg::EXG_ISA {

using Lanes = Vec<double>;
constexpr size_t kRowLanes = kLanes<double>;

inline bool isFinite(Lanes values) { return sumLanes(values * 0.0) == 0; }

struct RowLanes {
  const Array& data;
  // Where each row begins. Lanes from `used` on repeat a row, and their results are dropped.
  size_t starts[kRowLanes];
  size_t used;

  // Calls take(i, samples) for the times start + i, with i below `count`.
  template <typename Take>
  EXG_INLINE void read(size_t start, size_t count, Take take) const {
    if (data.element == Element::kFloat32)
      return readFrom(static_cast<const float*>(data.data) + start, count, take);
    readFrom(static_cast<const double*>(data.data) + start, count, take);
  }

  // The first sample of each row's stretch, and the stretch's mean once that is taken off. Taking off one and
  // then the other leaves exactly 0 of a flat row.
  struct Centre {
    Lanes level, mean;
  };

  Centre centre(size_t start, size_t count) const {
    return data.withSamples([&](const auto* samples) {
      Centre found;
      Lanes sums[kRowLanes];
      for (size_t lane = 0; lane < kRowLanes; lane++) {
        found.level[lane] = samples[starts[lane] + start];
        sums[lane] = sumFromFirst(samples + starts[lane] + start, count);
      }
      found.mean = sumEach(sums) / static_cast<double>(count);
      return found;
    });
  }

 private:
  // Its lanes add up to the sum.
  template <typename T>
  static EXG_INLINE Lanes sumFromFirst(const T* row, size_t count) {
    constexpr size_t kAtOnce = 4, kAheadBytes = 4096;
    const double level = row[0];
    Lanes sums[kAtOnce] = {};
    size_t i = 0;
    for (; i + kAtOnce * kRowLanes <= count; i += kAtOnce * kRowLanes) {
      // Short rows end before the processor sees a stream, and what follows one is mostly the next.
      for (size_t j = 0; j < kAtOnce * kRowLanes * sizeof(T); j += 64)
        __builtin_prefetch(reinterpret_cast<const char*>(row + i) + j + kAheadBytes, 0, 2);
      for (size_t j = 0; j < kAtOnce; j++) sums[j] += loadWide(row + i + j * kRowLanes) - level;
    }
    double rest = 0;
    for (; i < count; i++) rest += row[i] - level;
    return (sums[0] + sums[1]) + (sums[2] + sums[3]) + Lanes{rest};
  }

  template <typename T, typename Take>
  EXG_INLINE void readFrom(const T* samples, size_t count, Take take) const {
    size_t i = 0;
    for (; i + kRowLanes <= count; i += kRowLanes) {
      Lanes square[kRowLanes];
#pragma GCC unroll 4
      for (size_t lane = 0; lane < kRowLanes; lane++) square[lane] = loadWide(samples + starts[lane] + i);
      transpose(square);
#pragma GCC unroll 4
      for (size_t j = 0; j < kRowLanes; j++) take(i + j, square[j]);
    }
    for (; i < count; i++) {
      Lanes column{};
      for (size_t lane = 0; lane < kRowLanes; lane++) column[lane] = samples[starts[lane] + i];
      take(i, column);
    }
  }
};

// out[lane × stride + i] = value(i)[lane], for the first `used` lanes. Returns whether all were finite.
template <typename Value>
EXG_INLINE bool writeLanes(double* out, size_t stride, size_t used, size_t count, Value value) {
  Lanes zero{};
  size_t i = 0;
  for (; i + kRowLanes <= count; i += kRowLanes) {
    Lanes square[kRowLanes], sum{};
#pragma GCC unroll 4
    for (size_t j = 0; j < kRowLanes; j++) sum += square[j] = value(i + j);
    zero += sum * 0.0;
    transpose(square);
#pragma GCC unroll 4
    for (size_t lane = 0; lane < kRowLanes; lane++) {
      if (lane < used) store(out + lane * stride + i, square[lane]);
    }
  }
  for (; i < count; i++) {
    const Lanes column = value(i);
    zero += column * 0.0;
    for (size_t lane = 0; lane < used; lane++) out[lane * stride + i] = column[lane];
  }
  return isFinite(zero);
}

}  // namespace exg::EXG_ISA
