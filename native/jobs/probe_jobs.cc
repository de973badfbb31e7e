// A few samples of each row, as a hint of its level. See lib/engine/rows/probes.ts.

#include <algorithm>

#include "kernels/rows.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {

// `rows` has pairs of starts, in `data` and in `out`, and `probes` pairs of offsets from those. `scales` has
// a gain and an offset for each row.
void gatherProbes(const Args& args, Job& job) {
  const Array& data = args.anyArray("data");
  const auto out = args.array<double>("out");
  const std::vector<size_t> rows = args.sizes("rows", 2), probes = args.sizes("probes", 2);
  const auto scales = args.array<const double>("scales", rows.size());
  size_t furthest[2] = {};
  for (size_t p = 0; p < probes.size(); p++) furthest[p % 2] = std::max(furthest[p % 2], probes[p]);
  for (size_t r = 0; r < rows.size(); r += 2) {
    require(rows[r] + furthest[0] < data.size && rows[r + 1] + furthest[1] < out.size,
            "a probe lies outside the samples");
  }
  withStored(data, [&](const auto* samples) {
    job.parallelRanges(rows.size() / 2, 8192 / (probes.size() + 1), [&](size_t first, size_t count) {
      for (size_t r = 2 * first; r < 2 * (first + count); r += 2) {
        const auto* from = samples + rows[r];
        double* const to = &out[rows[r + 1]];
        const double gain = scales[r], offset = scales[r + 1];
        for (size_t p = 0; p < probes.size(); p += 2)
          to[probes[p + 1]] = gain == 0 ? offset : from[probes[p]] * gain + offset;
      }
    });
  });
}

}  // namespace exg::EXG_ISA
