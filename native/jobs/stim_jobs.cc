#include <cmath>

#include "kernels/triggers.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {

// Resamples `rows` of data [·, times] into the same rows of out [·, outTimes]. counts is [rows, 2]: moved,
// lost. `ratio`, the new rate over the old, is by default that of the lengths.
void resampleStim(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t times = args.size("times"), outTimes = args.size("outTimes");
  require(times > 0 && outTimes > 0, "a stimulus channel must have samples");
  const double ofLengths = static_cast<double>(outTimes) / static_cast<double>(times);
  const double ratio = args.has("ratio") ? args.number("ratio") : ofLengths;
  require(ratio > 0 && std::fabs(ratio - ofLengths) * static_cast<double>(times) < 2,
          "the ratio does not fit the lengths");
  const std::vector<size_t> rows = args.indices("rows", data.size / times);
  const auto counts = args.array<double>("counts", 2 * rows.size());
  data.withSamples([&](auto* in) {
    const auto out =
        args.array<std::remove_pointer_t<decltype(in)>>("out", product(data.size / times, outTimes));
    job.parallel(rows.size(), [&](size_t i) {
      const TriggerCounts found =
          resampleTriggers(in + rows[i] * times, times, out.data + rows[i] * outTimes, outTimes, ratio);
      counts[2 * i] = static_cast<double>(found.moved);
      counts[2 * i + 1] = static_cast<double>(found.lost);
    });
  });
}

}  // namespace exg::EXG_ISA
