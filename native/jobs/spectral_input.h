#pragma once

// What the jobs that `spectralJob` starts (lib/steps/spectra/input.ts) share: their rows, windows and tapers.

#include <algorithm>
#include <cmath>

#include "kernels/spectra/dpss.h"
#include "kernels/spectra/periodogram.h"
#include "runtime/job.h"
#include "runtime/plan_cache.h"

namespace exg::EXG_ISA {

// The picked channels of every epoch, numbered epoch by epoch.
struct PickedRows {
  const Array& data;
  size_t epochs, channels, times;
  std::vector<size_t> picks;

  explicit PickedRows(const Args& args)
      : data(args.samples("data")),
        epochs(args.size("epochs")),
        channels(args.size("channels")),
        times(args.size("times")),
        picks(args.indices("rows", channels)) {
    require(times > 0 && data.size == product(product(epochs, channels), times),
            "the samples do not fit their shape");
  }

  size_t count() const { return product(epochs, picks.size()); }

  size_t start(size_t row) const {
    return (row / picks.size() * channels + picks[row % picks.size()]) * times;
  }

  // Rows first, first + step and so on, as many as there are and as fit.
  RowLanes lanes(size_t first, size_t step = 1) const {
    RowLanes rows{data, {}, std::min(kRowLanes, divideUp(count() - first, step))};
    for (size_t lane = 0; lane < kRowLanes; lane++)
      rows.starts[lane] = start(first + std::min(lane, rows.used - 1) * step);
    return rows;
  }
};

// A periodic sum of cosines, with unit norm.
inline std::vector<double> cosineWindow(Span<const double> terms, size_t length) {
  if (length == 1) return {1};
  const UnitRoots roots(length);
  std::vector<double> window(length);
  for (size_t i = 0; i < length; i++)
    window[i] = terms[0] - terms[1] * roots(i).r + terms[2] * roots(2 * i).r;
  const double scale = 1 / std::sqrt(dot(window.data(), window.data(), length));
  for (double& value : window) value *= scale;
  return window;
}

inline std::shared_ptr<const Tapers> cachedTapers(size_t length, double halfBandwidth, Job& job) {
  const std::string key = keyOf(&length, 1) + keyOf(&halfBandwidth, 1) + typeid(Tapers).name();
  if (auto found = findPlan(key)) return std::static_pointer_cast<const Tapers>(found);
  const auto count = static_cast<size_t>(2 * halfBandwidth);
  const auto tapers = std::make_shared<Tapers>(
      Tapers{length, std::vector<double>(product(count, length + 1)), std::vector<double>(count)});
  job.progressUpTo(0.1);
  job.parallel(count, [&](size_t k) {
    tapers->concentrations[k] =
        slepianTaper(length + 1, halfBandwidth / (length + 1), k, &tapers->values[k * (length + 1)]);
  });
  job.progressUpTo(1);
  keepPlan(key, tapers, tapers->values.size() * sizeof(double));
  return tapers;
}

}  // namespace exg::EXG_ISA
