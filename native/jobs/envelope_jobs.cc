#include <algorithm>
#include <cmath>

#include "jobs/row_input.h"
#include "kernels/strips.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// In place. Each window is the tail of one run of `window` squares and the head of the next. Nothing is ever
// subtracted, so a burst leaves no rounding error in the quiet after it.
template <typename T>
void movingRms(T* x, size_t length, size_t window, const Job& job) {
  window = std::min(window, 2 * length);
  const size_t half = window / 2;
  std::vector<double> tails(window), next(window);
  const auto readSquares = [&](size_t from) {
    for (size_t k = 0; k < window; k++) {
      const double value = from + k >= half && from + k - half < length ? x[from + k - half] : 0;
      next[k] = value * value;
    }
  };
  readSquares(0);
  for (size_t start = 0; start < length; start += window) {
    job.checkIn();
    double tail = 0, head = 0;
    for (size_t k = window; k-- > 0;) tails[k] = tail += next[k];
    readSquares(start + window);
    for (size_t i = start; i < std::min(start + window, length); i++) {
      const size_t count = std::min(i + window - half, length) - (i - std::min(i, half));
      x[i] = static_cast<T>(std::sqrt((tails[i - start] + head) / static_cast<double>(count)));
      head += next[i - start];
    }
  }
  if (nextNonFinite(x, 0, length) < length) failNonFinite();
}

}  // namespace

// Turns each of the `blocks` [·, 2] of data into its RMS over a centred `window`, which the block's ends cut
// short. A window of 1 gives the magnitudes.
void rectifyBlocks(const Args& args, Job& job) {
  const Array& samples = args.samples("data");
  const std::vector<size_t> blocks = args.sizes("blocks", 2);
  const size_t window = args.size("window");
  require(window > 0, "a window must have samples");
  job.parallel(blocks.size() / 2, [&](size_t block) {
    const size_t start = blocks[2 * block], length = blocks[2 * block + 1];
    require(start + length <= samples.size, "a block does not fit the recording");
    samples.withSamples([&](auto* data) {
      if (window > 1) return movingRms(data + start, length, window, job);
      for (size_t i = start; i < start + length; i++) data[i] = std::abs(data[i]);
    });
  });
}

}  // namespace exg::EXG_ISA
