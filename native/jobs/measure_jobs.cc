// lib/steps/features describes the arguments.

#include "jobs/measure_jobs.h"

#include "jobs/row_input.h"
#include "jobs/spectral_input.h"
#include "kernels/features/time_measures.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kSamplesInTask = 1 << 15;

}  // namespace

void timeMeasures(const Args& args, Job& job) {
  const PickedRows input(args);
  const std::vector<size_t> measures = args.indices("measures", kMeasures);
  MeasureSettings settings{{}, args.size("ddof"), args.flag("normalize")};
  for (const size_t measure : measures) settings.wanted[measure] = true;
  require(input.times >= settings.leastSamples() && input.times <= INT32_MAX && settings.ddof < input.times,
          "the epochs' length does not suit the measures");
  const auto out = args.array<double>("out", product(input.count(), measures.size()));
  const auto undefined = args.array<uint8_t>("isUndefined", out.size);
  job.parallelRanges(input.count(), divideUp(kSamplesInTask, input.times), [&](size_t first, size_t count) {
    TimeMeasures measured(input.times, settings, job);
    for (size_t row = first; row < first + count; row++) {
      job.checkIn();
      if (!input.data.withSamples(
              [&](const auto* data) { return measured.measure(data + input.start(row)); }))
        failNonFinite();
      for (size_t i = 0; i < measures.size(); i++) {
        out[row * measures.size() + i] = measured.value(measures[i]);
        undefined[row * measures.size() + i] = measured.isUndefined(measures[i]);
      }
    }
  });
}

}  // namespace exg::EXG_ISA
