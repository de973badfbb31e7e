#include <algorithm>
#include <limits>

#include "kernels/simd.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// A NaN compares false, and so is passed over. Without another sample, `low` stays above `high`.
template <typename T>
EXG_INLINE void findExtremes(const T* x, size_t count, double* out) {
  constexpr size_t L = kLanes<T>, kChains = 4;
  T low = std::numeric_limits<T>::infinity(), high = -low;
  if (count < L) {
    for (size_t i = 0; i < count; i++) {
      low = x[i] < low ? x[i] : low;
      high = x[i] > high ? x[i] : high;
    }
  } else {
    Vec<T> lows[kChains], highs[kChains];
    for (size_t j = 0; j < kChains; j++) lows[j] = splat(low), highs[j] = splat(high);
    const auto take = [&](size_t chain, size_t at) {
      const Vec<T> v = load(x + at);
      lows[chain] = v < lows[chain] ? v : lows[chain];
      highs[chain] = larger(v, highs[chain]);
    };
    size_t i = 0;
    for (; i + kChains * L <= count; i += kChains * L) {
      for (size_t j = 0; j < kChains; j++) take(j, i + j * L);
    }
    // The last vector may overlap the one before it, which changes no extreme.
    for (; i < count; i += L) take(0, std::min(i, count - L));
    for (size_t j = 1; j < kChains; j++) {
      lows[0] = lows[j] < lows[0] ? lows[j] : lows[0];
      highs[0] = larger(highs[j], highs[0]);
    }
    for (size_t lane = 0; lane < L; lane++) {
      low = std::min<T>(low, lows[0][lane]);
      high = std::max<T>(high, highs[0][lane]);
    }
  }
  out[0] = low;
  out[1] = high;
}

}  // namespace

// out [rows, columns, 2] gets the least and the greatest of data[starts[row] + i], for i from edges[column]
// up to edges[column + 1].
void columnExtremes(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const std::vector<size_t> starts = args.sizes("starts"), edges = args.sizes("edges");
  require(!edges.empty() && std::is_sorted(edges.begin(), edges.end()), "the edges must rise");
  const size_t columns = edges.size() - 1;
  const auto out = args.array<double>("out", product(starts.size(), 2 * columns));
  for (const size_t start : starts) require(start + edges.back() <= data.size, "a row is out of range");
  job.parallel(starts.size(), [&](size_t row) {
    data.withSamples([&](const auto* samples) {
      for (size_t k = 0; k < columns; k++)
        findExtremes(samples + starts[row] + edges[k], edges[k + 1] - edges[k],
                     &out[2 * (row * columns + k)]);
    });
  });
}

}  // namespace exg::EXG_ISA
