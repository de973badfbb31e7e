#include "jobs/heart_jobs.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/ecg/delineate.h"
#include "kernels/features/sample_entropy.h"

namespace exg::EXG_ISA {

// `beats` [·, 3] has each beat's sample in data, and the intervals before and after it. `strips` [·, 3] has
// the number of beats that are measured together, and the start and length of the samples that they may use.
// `bounds` [·, 4] gets each beat's boundaries, or -1.
void delineateBeats(const Args& args, Job& job) {
  constexpr size_t kLongestStrip = 64;
  const Array& data = args.samples("data");
  const double sfreq = args.number("sfreq");
  require(sfreq >= 50 && sfreq <= 1e5, "the rate is out of range");
  const std::vector<size_t> beats = args.sizes("beats", 3), strips = args.sizes("strips", 3);
  const auto bounds = args.array<double>("bounds", beats.size() / 3 * 4);
  std::vector<size_t> firsts{0};
  for (size_t s = 0; s < strips.size(); s += 3) {
    require(strips[s] <= kLongestStrip && strips[s + 1] + strips[s + 2] <= data.size, "a strip does not fit");
    firsts.push_back(firsts.back() + strips[s]);
  }
  require(firsts.back() == beats.size() / 3, "the strips do not cover the beats");

  job.parallel(strips.size() / 3, [&](size_t s) {
    const size_t start = strips[3 * s + 1], length = strips[3 * s + 2];
    std::vector<Heartbeat> own;
    for (size_t k = firsts[s]; k < firsts[s + 1]; k++) {
      require(beats[3 * k] >= start && beats[3 * k] < start + length, "a beat lies outside its strip");
      own.push_back({beats[3 * k] - start, beats[3 * k + 1], beats[3 * k + 2]});
    }
    const Array segment = data.withSamples([&](auto* x) { return Array{data.element, x + start, length}; });
    size_t at = 4 * firsts[s];
    for (const Boundaries& found : delineate(segment, sfreq, own)) {
      for (const auto& sample : found) bounds[at++] = sample ? static_cast<double>(start + *sample) : -1;
    }
  });
}

// The sample entropy of `intervals` within `radius`, in entropy[0].
void intervalEntropy(const Args& args, Job& job) {
  const auto given = args.array<const double>("intervals");
  const std::vector<double> intervals(given.begin(), given.end());
  const double radius = args.number("radius");
  const auto entropy = args.array<double>("entropy", 1);
  require(radius > 0 && intervals.size() >= 4, "the intervals are too few, or the radius is not positive");
  for (const double interval : intervals) require(std::isfinite(interval), "an interval is not finite");
  std::vector<uint64_t> order(intervals.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](uint64_t a, uint64_t b) { return intervals[a] < intervals[b]; });
  std::vector<double> sorted;
  for (const uint64_t at : order) sorted.push_back(intervals[at]);
  entropy[0] = sampleEntropy(sorted.data(), order.data(), sorted.size(), radius, job);
}

}  // namespace exg::EXG_ISA
