// Second moments of each epoch. lib/steps/decoding/moments.ts and cca.ts describe the arguments.

#include <algorithm>
#include <vector>

#include "jobs/row_input.h"
#include "kernels/gram.h"
#include "kernels/linalg.h"
#include "kernels/simd.h"
#include "runtime/job.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t L = kLanes<double>;

// Some channels of [epochs, channels, times].
struct Epochs {
  explicit Epochs(const Args& args)
      : count(args.size("epochs")),
        channels(args.size("channels")),
        times(args.size("times")),
        data(args.samples("data", product(product(count, channels), times))),
        rows(args.indices("rows", channels)) {
    require(times > 0 && !rows.empty(), "the epochs are empty");
  }

  // Summed about the first sample, so that a flat channel's is exact.
  double mean(size_t epoch, size_t row) const {
    return data.withSamples([&](const auto* all) {
      const auto* const x = all + (epoch * channels + rows[row]) * times;
      const double origin = x[0];
      Vec<double> sums[4] = {};
      size_t t = 0;
      for (; t + 4 * L <= times; t += 4 * L) {
        for (size_t k = 0; k < 4; k++) sums[k] += loadWide(x + t + k * L) - origin;
      }
      double sum = sumLanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
      for (; t < times; t++) sum += x[t] - origin;
      return origin + sum / times;
    });
  }

  // With zeros to fill the last vector.
  void read(size_t epoch, size_t row, size_t start, size_t length, double centre, double* to) const {
    data.withSamples([&](const auto* all) {
      const auto* const x = all + (epoch * channels + rows[row]) * times + start;
      for (size_t t = 0; t < length; t++) to[t] = x[t] - centre;
    });
    std::fill(to + length, to + roundUp(length, L), 0.0);
  }

  size_t count, channels, times;
  const Array& data;
  std::vector<size_t> rows;
};

// `length` is whole vectors.
void addScaled(const double* x, double gain, size_t length, double* to) {
  for (size_t t = 0; t < length; t += L) store(to + t, load(to + t) + gain * load(x + t));
}

double sumOfFourthPowers(const double* x, size_t rows, size_t length, size_t stride) {
  Vec<double> sum{};
  for (size_t t = 0; t < length; t += L) {
    Vec<double> squares{};
    for (size_t i = 0; i < rows; i++) squares += load(x + i * stride + t) * load(x + i * stride + t);
    sum += squares * squares;
  }
  return sumLanes(sum);
}

// Makes the rows orthonormal, and moves those that add a direction to the front. Returns how many they are.
size_t orthonormalize(double* x, size_t rows, size_t length, const Job& job) {
  // Of a row's own power, and of the loudest row's.
  constexpr double kDependent = 1e-11, kFlat = 1e-22;
  std::vector<double> powers(rows);
  for (size_t i = 0; i < rows; i++) {
    powers[i] = dot(x + i * length, x + i * length, length);
    if (!std::isfinite(powers[i])) failNonFinite();
  }
  const double loudest = *std::max_element(powers.begin(), powers.end());
  size_t rank = 0;
  for (size_t i = 0; i < rows; i++) {
    job.checkIn();
    double* const row = x + i * length;
    for (size_t k = 0; k < rank; k++)
      addScaled(x + k * length, -dot(x + k * length, row, length), length, row);
    const double left = dot(row, row, length);
    if (left <= kDependent * powers[i] || left <= kFlat * loudest) continue;
    const double gain = 1 / std::sqrt(left);
    for (size_t t = 0; t < length; t++) x[rank * length + t] = row[t] * gain;
    rank++;
  }
  return rank;
}

}  // namespace

void epochCovariances(const Args& args, Job& job) {
  // Samples at a time. The odd stride keeps the rows in different sets of the cache.
  constexpr size_t kStretch = 256, kStride = kStretch + 8;
  const Epochs epochs(args);
  const size_t inputs = epochs.rows.size(), times = epochs.times;
  const auto optional = [&](const char* name) {
    return args.has(name) ? args.array<const double>(name) : Span<const double>{};
  };
  const auto filters = optional("filters"), prototypes = optional("prototypes");
  require(filters.size % inputs == 0 && prototypes.size % times == 0, "the filters or prototypes do not fit");
  const size_t fixed = prototypes.size / times, filtered = filters.size / inputs,
               n = fixed + (filtered > 0 ? filtered : inputs), cells = product(n, n);
  const auto out = args.array<double>("out", product(epochs.count, cells));
  const bool isCentred = args.flag("centred");
  double* const fourth = args.has("fourth") ? args.array<double>("fourth", epochs.count).data : nullptr;
  double* const means =
      args.has("means") ? args.array<double>("means", product(inputs, epochs.count)).data : nullptr;
  const std::function<void()> nothing = [] {};
  job.parallelRanges(epochs.count, divideUp(1 << 16, product(n, times)), [&](size_t first, size_t count) {
    const Scratch<double> x((n + inputs) * kStride), centres(inputs);
    double* const raw = &x[(filtered > 0 ? n : fixed) * kStride];
    for (size_t epoch = first; epoch < first + count; epoch++) {
      double* const sum = &out[epoch * cells];
      std::fill_n(sum, cells, 0.0);
      double fourths = 0;
      for (size_t c = 0; c < inputs; c++) {
        centres[c] = isCentred ? epochs.mean(epoch, c) : 0;
        if (means) means[epoch * inputs + c] = centres[c];
      }
      for (size_t start = 0; start < times; start += kStretch) {
        job.checkIn();
        const size_t length = std::min(kStretch, times - start), padded = roundUp(length, L);
        for (size_t c = 0; c < inputs; c++)
          epochs.read(epoch, c, start, length, centres[c], raw + c * kStride);
        for (size_t i = 0; i < fixed + filtered; i++) {
          double* const row = &x[i * kStride];
          std::fill_n(row, padded, 0.0);
          if (i < fixed) std::copy_n(&prototypes[i * times + start], length, row);
          for (size_t c = 0; c < inputs && i >= fixed; c++)
            addScaled(raw + c * kStride, filters[(i - fixed) * inputs + c], padded, row);
        }
        addRowProducts(x.data(), n, padded, kStride, sum, nothing);
        if (fourth) fourths += sumOfFourthPowers(x.data(), n, padded, kStride);
      }
      if (fourth) fourth[epoch] = fourths / times;
      for (size_t i = 0; i < n; i++) {
        if (!std::isfinite(sum[i * n + i] + fourths)) failNonFinite();
        for (size_t j = 0; j <= i; j++) sum[i * n + j] = sum[j * n + i] = sum[i * n + j] / times;
      }
    }
  });
}

// Moves each matrix towards its mean variance times the identity, as scikit-learn does: by `amount`, or as
// Ledoit and Wolf (2004) say if there are `fourth` moments, or else by the oracle approximation (Chen et al.
// 2010).
void shrinkCovariances(const Args& args, Job& job) {
  const size_t n = args.size("size"), cells = product(n, n), count = args.size("count");
  require(n > 0, "the matrices are empty");
  const auto matrices = args.array<double>("matrices", product(count, cells));
  const double samples = args.number("samples");
  const double* const fourth = args.has("fourth") ? args.array<const double>("fourth", count).data : nullptr;
  const double given = args.has("amount") ? args.number("amount") : -1;
  job.parallelRanges(count, divideUp(1 << 16, cells), [&](size_t first, size_t length) {
    for (size_t m = first; m < first + length; m++) {
      double* const matrix = &matrices[m * cells];
      double mean = 0, squares = 0;
      for (size_t i = 0; i < n; i++) mean += matrix[i * n + i] / n;
      if (!(mean > 0)) continue;
      // In units of that mean, so that no power of a small unit underflows.
      for (size_t i = 0; i < cells; i++) squares += (matrix[i] / mean) * (matrix[i] / mean);
      const double noise =
          fourth ? (fourth[m] / mean / mean - squares) / samples : (squares + cells) / (samples + 1);
      const double spread = squares - n;
      const double amount = given >= 0 ? given : noise < spread ? std::max(noise, 0.0) / spread : 1;
      for (size_t i = 0; i < cells; i++) matrix[i] *= 1 - amount;
      for (size_t i = 0; i < n; i++) matrix[i * n + i] += amount * mean;
    }
  });
}

// The largest singular value of the product of two orthonormal bases (Björck and Golub 1973).
void canonicalCorrelations(const Args& args, Job& job) {
  const Epochs epochs(args);
  const size_t sets = args.size("sets"), width = args.size("width"), inputs = epochs.rows.size();
  require(sets > 0 && width > 0, "there are no references");
  const size_t times = epochs.times, padded = roundUp(times, L);
  const auto references = args.array<const double>("references", product(product(sets, width), times));
  const auto out = args.array<double>("out", product(epochs.count, sets));
  job.parallel(epochs.count, [&](size_t epoch) {
    const Scratch<double> x(product(inputs, padded));
    for (size_t c = 0; c < inputs; c++)
      epochs.read(epoch, c, 0, times, epochs.mean(epoch, c), &x[c * padded]);
    const size_t rank = orthonormalize(x.data(), inputs, padded, job), small = std::min(rank, width);
    std::vector<double> cross(rank * width), gram(small * small), values(small), vectors(small * small);
    for (size_t set = 0; set < sets; set++) {
      job.checkIn();
      // The shorter side gives the rows.
      const size_t large = std::max(rank, width);
      for (size_t c = 0; c < rank; c++) {
        for (size_t k = 0; k < width; k++) {
          cross[rank < width ? c * large + k : k * large + c] =
              dot(&x[c * padded], &references[(set * width + k) * times], times);
        }
      }
      for (size_t i = 0; i < small; i++) {
        for (size_t j = 0; j <= i; j++)
          gram[i * small + j] = gram[j * small + i] = dot(&cross[i * large], &cross[j * large], large);
      }
      eigenSymmetric(gram.data(), small, values.data(), vectors.data());
      out[epoch * sets + set] = small > 0 ? std::sqrt(std::clamp(values[0], 0.0, 1.0)) : 0;
    }
  });
}

}  // namespace exg::EXG_ISA
