#include <algorithm>
#include <cmath>

#include "jobs/row_input.h"
#include "kernels/strips.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {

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

// out [starts, rows] gets the largest less the smallest value in each window of `rows` of data [·, times].
void peakToPeak(const Args& args, Job& job) {
  const Array& samples = args.samples("data");
  const size_t times = args.size("times"), window = args.size("window");
  require(times > 0 && window > 0, "a window must have samples");
  const std::vector<size_t> rows = args.indices("rows", samples.size / times), starts = args.sizes("starts");
  const auto out = args.array<double>("out", product(starts.size(), rows.size()));
  job.parallelRanges(out.size, 65536 / window, [&](size_t first, size_t count) {
    for (size_t i = first; i < first + count; i++) {
      require(starts[i / rows.size()] + window <= times, "a window does not fit the recording");
      samples.withSamples([&](const auto* data) {
        data += rows[i % rows.size()] * times + starts[i / rows.size()];
        if (nextNonFinite(data, 0, window) < window) failNonFinite();
        const auto [lowest, highest] = std::minmax_element(data, data + window);
        out[i] = static_cast<double>(*highest) - *lowest;
      });
    }
  });
}

}  // namespace exg::EXG_ISA
