#include <algorithm>
#include <cmath>

#include "jobs/row_input.h"
#include "kernels/strips.h"
#include "kernels/window_maps.h"
#include "runtime/huge_pages.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// The windows of `rows` of data [·, times] that begin at `starts`, numbered as [starts, rows].
struct Windows {
  explicit Windows(const Args& args)
      : times(args.size("times")), length(args.size("window")), starts(args.sizes("starts")) {
    require(times > 0 && length > 0, "a window must have samples");
    rows = args.indices("rows", args.samples("data").size / times);
    for (const size_t start : starts) require(start + length <= times, "a window does not fit the recording");
  }

  size_t count() const { return product(starts.size(), rows.size()); }
  size_t startOf(size_t i) const { return rows[i % rows.size()] * times + starts[i / rows.size()]; }

  // The processor can't foresee the jump to it, so it is worth fetching ahead.
  size_t startAfter(size_t i) const { return startOf(std::min(i + 1, count() - 1)); }

  size_t times, length;
  std::vector<size_t> starts, rows;
};

// out = window - level, while `next` is fetched.
template <typename T>
void subtractLevel(const T* window, size_t length, double level, T* out, const T* next) {
  constexpr size_t L = kLanes<double>, kLine = 64 / sizeof(T);
  size_t i = 0;
  for (; i + kLine <= length; i += kLine) {
    __builtin_prefetch(next + i, 0, 2);
    __builtin_prefetch(out + i + 16 * kLine, 1);
    for (size_t j = i; j < i + kLine; j += L) storeNarrow(out + j, loadWide(window + j) - level);
  }
  for (; i < length; i++) out[i] = static_cast<T>(window[i] - level);
}

}  // namespace

// Where the whole part of `data` changes. count[0] is how often; `steps` [·, 2] gets the index and the new
// value of as many changes as it has room for.
void findSteps(const Args& args, Job&) {
  const Array& samples = args.samples("data");
  const auto steps = args.array<double>("steps"), count = args.array<double>("count", 1);
  samples.withSamples([&](const auto* data) {
    if (nextNonFinite(data, 0, samples.size) < samples.size) failNonFinite();
    size_t found = 0;
    for (size_t i = 1; i < samples.size; i++) {
      if (data[i] == data[i - 1] || std::trunc(data[i]) == std::trunc(data[i - 1])) continue;
      if (2 * found + 1 < steps.size)
        steps[2 * found] = static_cast<double>(i), steps[2 * found + 1] = std::trunc(data[i]);
      found++;
    }
    count[0] = static_cast<double>(found);
  });
}

// out [starts, rows] gets the largest less the smallest value in each window.
void peakToPeak(const Args& args, Job& job) {
  const Windows windows(args);
  const auto out = args.array<double>("out", windows.count());
  args.samples("data").withSamples([&](const auto* data) {
    job.parallelRanges(out.size, 65536 / windows.length, [&](size_t first, size_t count) {
      for (size_t i = first; i < first + count; i++) {
        const auto *window = data + windows.startOf(i), *next = data + windows.startAfter(i);
        for (size_t k = 0; k < std::min<size_t>(windows.length, 1024); k += 64 / sizeof *data)
          __builtin_prefetch(next + k, 0, 2);
        if (nextNonFinite(window, 0, windows.length) < windows.length) failNonFinite();
        const auto [lowest, highest] = extremesOf(window, windows.length);
        out[i] = highest - lowest;
      }
    });
  });
}

// out [starts, rows, window], which is fresh, gets the windows. Those at the places `corrected` among the
// rows lose the mean of their samples [from, to).
void cutWithBaseline(const Args& args, Job& job) {
  const Windows windows(args);
  const size_t length = windows.length, from = args.size("from"), to = args.size("to");
  require(from < to && to <= length, "the baseline does not fit the epoch");
  std::vector<bool> isCorrected(windows.rows.size());
  for (const size_t place : args.indices("corrected", isCorrected.size())) isCorrected[place] = true;
  args.samples("data").withSamples([&](auto* data) {
    const auto out =
        args.array<std::remove_pointer_t<decltype(data)>>("out", product(windows.count(), length));
    // A page is filled while its clearing is still in the cache. Long tasks keep two threads off one page.
    adviseHugePages(out.data, out.size * sizeof *data);
    const size_t taskSamples = std::clamp<size_t>(out.size / 32, 1 << 16, 4 * kHugePage / sizeof *data);
    job.parallelRanges(windows.count(), taskSamples / length, [&](size_t first, size_t count) {
      for (size_t i = first; i < first + count; i++) {
        const auto* const window = data + windows.startOf(i);
        auto* const result = &out[i * length];
        if (!isCorrected[i % isCorrected.size()]) {
          std::copy_n(window, length, result);
          continue;
        }
        subtractLevel(window, length, meanOf(window + from, to - from), result, data + windows.startAfter(i));
        if (nextNonFinite(result, 0, length) < length) failNonFinite();
      }
    });
  });
}

}  // namespace exg::EXG_ISA
