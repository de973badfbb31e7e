#include <algorithm>
#include <vector>

#include "runtime/job.h"

namespace exg::EXG_ISA {

// out [targets, sources + 1] gets a Legendre series with `weights`, at the cosine between each target and
// each source, and a last column of ones. The points are unit vectors, [·, 3].
void sphericalSpline(const Args& args, Job& job) {
  const auto targets = args.array<const double>("targets"), sources = args.array<const double>("sources");
  const auto weights = args.array<const double>("weights");
  require(targets.size % 3 == 0 && sources.size % 3 == 0, "points must have x, y and z");
  const size_t count = sources.size / 3;
  const auto out = args.array<double>("out", product(targets.size / 3, count + 1));
  job.parallel(targets.size / 3, [&](size_t row) {
    const double* const a = &targets[3 * row];
    std::vector<double> cosines(count), before(count), polynomials(count, 1.0), sums(count);
    for (size_t i = 0; i < count; i++)
      cosines[i] = a[0] * sources[3 * i] + a[1] * sources[3 * i + 1] + a[2] * sources[3 * i + 2];
    for (size_t degree = 0; degree < weights.size; degree++) {
      const double n = static_cast<double>(degree), weight = weights[degree];
      for (size_t i = 0; i < count; i++) {
        sums[i] += weight * polynomials[i];
        before[i] = ((2 * n + 1) * cosines[i] * polynomials[i] - n * before[i]) / (n + 1);
      }
      before.swap(polynomials);
    }
    *std::copy(sums.begin(), sums.end(), &out[row * (count + 1)]) = 1;
  });
}

}  // namespace exg::EXG_ISA
