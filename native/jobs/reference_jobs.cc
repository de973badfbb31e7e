#include <algorithm>
#include <cmath>
#include <limits>

#include "jobs/row_input.h"
#include "kernels/strips.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// This much of the mean stays in the second cache while the rows pass by.
constexpr size_t kStretch = 8 * kChunk;

// Memory delivers several rows at once faster than one.
constexpr size_t kGroup = 4;

template <size_t kRows, typename T>
void subtract(const T* data, const size_t* rows, size_t times, const double* mean, size_t count, T* out) {
  constexpr size_t L = kLanes<double>, kLine = 64 / sizeof(T);
  size_t starts[kRows], i = 0;
  for (size_t r = 0; r < kRows; r++) starts[r] = rows[r] * times;
  for (; i + kLine <= count; i += kLine) {
    for (const size_t at : starts) {
      __builtin_prefetch(data + at + i + 12 * kLine);
      for (size_t j = i; j < i + kLine; j += L)
        storeNarrow(out + at + j, loadWide(data + at + j) - load(mean + j));
    }
  }
  for (; i < count; i++) {
    for (const size_t at : starts) out[at + i] = static_cast<T>(data[at + i] - mean[i]);
  }
}

template <typename T>
void subtractMean(const Args& args, const RowInput& input, const T* data, Job& job) {
  const size_t times = input.times(), size = input.data().size;
  const std::vector<size_t> rows = args.indices("rows", size / times),
                            others = args.indices("others", size / times);
  T* const out = args.array<T>("out", size).data;
  // Less than half a step of the largest number, so that no difference overflows.
  constexpr double kLargestMean = std::numeric_limits<T>::max() * (std::numeric_limits<T>::epsilon() / 8);
  const Scratch<double> mean(times);
  job.progressUpTo(0.4);
  job.parallelRanges(times, kStretch, [&](size_t start, size_t length) {
    input.average({start, length}, &mean[start]);
    if (!std::all_of(&mean[start], &mean[start + length],
                     [](double x) { return std::fabs(x) <= kLargestMean; }))
      failNonFinite();
    for (const size_t row : others) {
      if (nextNonFinite(data + row * times + start, 0, length) < length) failNonFinite();
    }
  });
  // From the end, which may still be in the last cache.
  const size_t stretches = divideUp(times, kStretch);
  job.parallel(stretches, [&](size_t task) {
    const size_t start = (stretches - 1 - task) * kStretch, length = std::min(kStretch, times - start);
    size_t r = 0;
    for (; r + kGroup <= rows.size(); r += kGroup)
      subtract<kGroup>(data + start, &rows[r], times, &mean[start], length, out + start);
    for (; r < rows.size(); r++)
      subtract<1>(data + start, &rows[r], times, &mean[start], length, out + start);
  });
}

}  // namespace

// Takes the mean of the input's reference off `rows`, into the same places of out. Nothing is written unless
// all is finite: the mean shows that for its own rows, and `others` lists the rest.
void subtractReference(const Args& args, Job& job) {
  const RowInput input(args.record("input"));
  require(input.hasReference(), "there is no reference");
  if (input.times() == 0) return;
  if (args.flag("fresh")) job.prefault(args.samples("out"));
  input.data().withSamples([&](const auto* data) { subtractMean(args, input, data, job); });
}

}  // namespace exg::EXG_ISA
