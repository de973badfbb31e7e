// Measures of windows that slide along rows, for lib/steps/artefacts. A result depends on its window alone.

#include "jobs/window_jobs.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "jobs/row_input.h"
#include "kernels/spectra/periodogram.h"
#include "runtime/plan_cache.h"

namespace exg::EXG_ISA {
namespace {

// `count` places on each of `rows`, `step` apart from `first` on.
struct Places {
  const Span<const double> data;
  const size_t times, first, step, count;
  std::vector<size_t> rows;

  explicit Places(const Args& args)
      : data(args.array<const double>("data")),
        times(args.size("times")),
        first(args.size("first")),
        step(args.size("step")),
        count(args.size("count")) {
    require(times > 0 && data.size % times == 0, "the samples must be whole rows");
    require(step > 0 && first < times && (count == 0 || count - 1 <= (times - 1 - first) / step),
            "the places do not fit the rows");
    rows = args.indices("rows", data.size / times);
  }
};

}  // namespace

// out [rows, count] is the sum of `taps`, centred on each place. Outside [from, to) a row holds its end's
// value.
void smoothRows(const Args& args, Job& job) {
  const Places places(args);
  const auto taps = args.array<const double>("taps");
  const size_t from = args.size("from"), to = args.size("to"), half = taps.size / 2;
  require(taps.size % 2 == 1 && from < to && to <= places.times, "the taps or the stretch do not fit");
  const auto out = args.array<double>("out", product(places.rows.size(), places.count));
  job.parallelRanges(out.size, 1024, [&](size_t start, size_t length) {
    size_t row = start / places.count, k = start % places.count;
    for (size_t i = start; i < start + length; i++) {
      const double* x = places.data.data + places.rows[row] * places.times;
      const size_t at = places.first + k * places.step;
      double sum = 0;
      if (at >= from + half && at + half < to) {
        sum = dot(x + at - half, taps.data, taps.size);
      } else {
        for (size_t j = 0; j < taps.size; j++)
          sum += taps[j] * x[std::clamp(at + j, from + half, to - 1 + half) - half];
      }
      if (!std::isfinite(sum)) failNonFinite();
      out[i] = sum;
      if (++k == places.count) k = 0, row++;
    }
  });
}

// out [rows, count, bands] is the power of the window that begins at each place, less its mean and times
// `taper`, in each of `bands`: a first bin and a number of bins.
void windowBands(const Args& args, Job& job) {
  const Places places(args);
  const auto taper = args.array<const double>("taper");
  const size_t length = taper.size, windows = product(places.rows.size(), places.count);
  const std::vector<size_t> bands = args.sizes("bands", 2);
  const auto out = args.array<double>("out", product(windows, bands.size() / 2));
  if (out.size == 0) return;
  require(length > 0 && places.first + (places.count - 1) * places.step + length <= places.times,
          "the windows do not fit the rows");
  size_t bins = 1;
  for (size_t b = 0; b < bands.size(); b += 2) bins = std::max(bins, bands[b] + bands[b + 1]);
  require(bins <= length / 2 + 1, "the bands lie outside the spectrum");
  const auto fft = cachedPlan<AnyLaneFft>(keyOf(&length, 1), length);
  const Array& data = args.anyArray("data");
  job.parallelRanges(windows, 64 * kRowLanes, [&](size_t start, size_t total) {
    std::vector<double> spectra(kRowLanes * bins);
    Periodogram periodogram(*fft, {0, bins}, true, job);
    for (size_t first = start; first < start + total; first += kRowLanes) {
      RowLanes lanes{data, {}, std::min(kRowLanes, windows - first)};
      for (size_t lane = 0; lane < kRowLanes; lane++) {
        const size_t i = first + std::min(lane, lanes.used - 1);
        lanes.starts[lane] = places.rows[i / places.count] * places.times + i % places.count * places.step;
      }
      periodogram.begin(lanes);
      periodogram.addMean({places.first, length, length, 1, 1}, taper.data);
      if (!periodogram.write(1, spectra.data())) failNonFinite();
      double* powers = out.data + first * (bands.size() / 2);
      for (size_t lane = 0; lane < lanes.used; lane++) {
        for (size_t b = 0; b < bands.size(); b += 2) {
          const double* own = spectra.data() + lane * bins + bands[b];
          *powers++ = std::accumulate(own, own + bands[b + 1], 0.0);
        }
      }
    }
  });
}

}  // namespace exg::EXG_ISA
