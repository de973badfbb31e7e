// The spectra in which lib/steps/spectra/lines.ts looks for lines.

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "jobs/spectral_input.h"
#include "kernels/strips.h"

namespace exg::EXG_ISA {
namespace {

// The bins from `near` to `far` away on either side of a bin, in a spectrum that is mirrored at its end.
struct Flanks {
  int64_t near, far;
  double clearance;

  // Whether the bin clears the whole flank, but for its own mirror image, and tops most of it by `threshold`.
  bool isTopped(const double* levels, int64_t last, int64_t bin, int side, double threshold) const {
    int64_t topped = 0;
    bool isClear = true;
    for (int64_t offset = near; offset <= far; offset++) {
      const int64_t unfolded = bin + side * offset, other = std::min(unfolded, 2 * last - unfolded);
      const double height = levels[bin] - levels[other];
      isClear &= (height >= clearance) | (std::abs(other - bin) < near);
      topped += height >= threshold;
    }
    return isClear && 2 * topped > far - near + 1;
  }
};

}  // namespace

// Adds the first bins of each row's periodogram to `levels` [rows, bins], in dB, and 1 to its entry of
// `counts`. It passes over a row that is flat or not finite.
void addLevels(const Args& args, Job& job) {
  const PickedRows input(args);
  const size_t length = input.times, bins = args.size("bins");
  require(bins <= length / 2 + 1, "the bins lie outside the spectrum");
  const auto levels = args.array<double>("levels", product(input.count(), bins)),
             counts = args.array<double>("counts", input.count());
  const auto fft = cachedPlan<AnyLaneFft>(keyOf(&length, 1), length);
  const std::vector<double> shape = cosineWindow(args.array<const double>("terms", 3), length);
  const double scale = args.number("scale");
  const auto hasNonFinite = [&](size_t start) {
    return input.data.withSamples(
        [&](const auto* data) { return nextNonFinite(data + start, 0, length) < length; });
  };
  job.parallelRanges(input.count(), kRowLanes, [&](size_t first, size_t used) {
    const RowLanes rows = input.lanes(first);
    Periodogram periodogram(*fft, {0, bins}, true, job);
    periodogram.begin(rows);
    periodogram.addMean({0, length, length, 1, 1}, shape.data());
    const Scratch<double> spectra(kRowLanes * bins);
    const bool areFinite = periodogram.write(scale, spectra.data());
    for (size_t lane = 0; lane < used; lane++) {
      const double* power = &spectra[lane * bins];
      if (!areFinite && hasNonFinite(rows.starts[lane])) continue;
      if (!areFinite && nextNonFinite(power, 0, bins) < bins)
        fail("EXG_NON_FINITE", "The samples are so large that their spectrum overflows. Check their unit.");
      if (std::none_of(power, power + bins, [](double value) { return value > 0; })) continue;
      counts[first + lane]++;
      double* own = &levels[(first + lane) * bins];
      for (size_t k = 0; k < bins; k++) own[k] += 10 / M_LN10 * std::log(power[k] + DBL_TRUE_MIN);
    }
  });
}

// Divides each row of `levels` [rows, bins] by its entry of `counts`, unless that is 0, and puts its greatest
// value in `tops`. `marks` gets a 1 for each bin from `far` on that tops both its flanks, and a 0 for the
// rest.
void markPeaks(const Args& args, Job& job) {
  const auto counts = args.array<const double>("counts");
  const size_t rows = counts.size, bins = args.size("bins");
  const auto levels = args.array<double>("levels", product(rows, bins)),
             tops = args.array<double>("tops", rows);
  const auto thresholds = args.array<const double>("thresholds", rows);
  const auto marks = args.array<uint8_t>("marks", levels.size);
  const Flanks flanks{static_cast<int64_t>(args.size("near")), static_cast<int64_t>(args.size("far")),
                      args.number("clearance")};
  require(bins > 0 && flanks.near <= flanks.far, "the spectrum or a flank is empty");
  const auto last = static_cast<int64_t>(bins - 1);
  job.parallel(rows, [&](size_t row) {
    double* own = &levels[row * bins];
    std::fill_n(&marks[row * bins], bins, 0);
    if (counts[row] == 0) return;
    for (size_t k = 0; k < bins; k++) own[k] /= counts[row];
    tops[row] = *std::max_element(own, own + bins);
    for (int64_t bin = flanks.far; bin <= last; bin++) {
      // A bin that tops most of a flank tops one in its outer half, and few do.
      const double* first = own + bin - flanks.far;
      double least = first[0];
      for (int64_t i = 1; 2 * i <= flanks.far - flanks.near; i++) least = std::min(least, first[i]);
      if (!(own[bin] - least >= thresholds[row])) continue;
      marks[row * bins + bin] = flanks.isTopped(own, last, bin, -1, thresholds[row]) &&
                                flanks.isTopped(own, last, bin, 1, thresholds[row]);
    }
  });
}

}  // namespace exg::EXG_ISA
