// What `rejectEpochs` and `signalQuality` measure in epochs.

#include <algorithm>

#include "jobs/cleaning_jobs.h"
#include "kernels/order_statistics.h"
#include "kernels/simd.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {

// Cross-validation of a rejection threshold (Jas et al. 2017). `order` lists epochs of `data` [·, channels,
// window] from the quietest up, and `folds` gives the fold of each. `errors` [folds, order] gets the squared
// distance, over `rows`, from a fold's median to the mean of the other folds' epochs up to that one.
void validateThresholds(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t channels = args.size("channels"), window = args.size("window"),
               size = product(channels, window);
  require(size > 0 && data.size % size == 0, "the samples are not whole epochs");
  const std::vector<size_t> rows = args.indices("rows", channels),
                            order = args.indices("order", data.size / size);
  const auto errors = args.array<double>("errors");
  const size_t epochs = order.size();
  require(epochs > 0 && errors.size % epochs == 0, "the errors are not whole rows");
  const size_t count = errors.size / epochs;
  const std::vector<size_t> folds = args.indices("folds", count);
  require(folds.size() == epochs, "each epoch needs a fold");

  constexpr size_t kColumns = 32, kParts = 16;
  const size_t perRow = divideUp(window, kColumns), strips = product(rows.size(), perRow);
  std::vector<double> parts(product(kParts, errors.size));
  job.parallel(kParts, [&](size_t part) {
    const Scratch<float> strip(product(epochs, kColumns)), column(epochs);
    for (size_t s = part; s < strips; s += kParts) {
      const size_t first = s % perRow * kColumns, width = std::min(kColumns, window - first);
      data.withSamples([&](const auto* in) {
        in += rows[s / perRow] * window + first;
        // About a common level, so that float32 holds a channel with an offset.
        const auto level = in[order[0] * size];
        for (size_t e = 0; e < epochs; e++) {
          for (size_t i = 0; i < kColumns; i++)
            strip[e * kColumns + i] = i < width ? static_cast<float>(in[order[e] * size + i] - level) : 0;
        }
      });
      for (size_t fold = 0; fold < count; fold++) {
        job.checkIn();
        double median[kColumns] = {}, sum[kColumns] = {}, miss[kColumns], kept = 0, error = 0;
        for (size_t i = 0; i < width; i++) {
          size_t held = 0;
          for (size_t e = 0; e < epochs; e++) {
            column[held] = strip[e * kColumns + i];
            held += folds[e] == fold;
          }
          require(held > 0, "a fold is empty");
          median[i] = quantile(column.data(), held, 0.5);
        }
        for (size_t e = 0; e < epochs; e++) {
          if (folds[e] != fold) {
            const double gain = 1 / ++kept;
            for (size_t i = 0; i < kColumns; i++) {
              sum[i] += strip[e * kColumns + i];
              miss[i] = sum[i] * gain - median[i];
            }
            error = dot(miss, miss, kColumns);
          }
          parts[part * errors.size + fold * epochs + e] += error;
        }
      }
    }
  });
  std::fill(errors.begin(), errors.end(), 0.0);
  for (size_t i = 0; i < parts.size(); i++) errors[i % errors.size] += parts[i];
}

// `out` [epochs, rows] gets the share of the samples of `data` [epochs, channels, window] that lie in runs of
// at least `least` equal values.
void shareStill(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t channels = args.size("channels"), window = args.size("window"),
               size = product(channels, window);
  require(size > 0 && data.size % size == 0, "the samples are not whole epochs");
  const std::vector<size_t> rows = args.indices("rows", channels);
  const size_t least = args.size("least");
  const auto out = args.array<double>("out", product(data.size / size, rows.size()));
  data.withSamples([&](const auto* in) {
    job.parallelRanges(out.size, divideUp(size_t{1} << 16, window), [&](size_t first, size_t count) {
      for (size_t i = first; i < first + count; i++) {
        const auto* row = in + i / rows.size() * size + rows[i % rows.size()] * window;
        size_t still = 0;
        for (size_t start = 0, end = 1; start < window; start = end++) {
          while (end < window && row[end] == row[start]) end++;
          if (end - start >= least) still += end - start;
        }
        out[i] = static_cast<double>(still) / static_cast<double>(window);
      }
    });
  });
}

}  // namespace exg::EXG_ISA
