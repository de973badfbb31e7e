// lib/steps/decoding/riemann.ts describes the arguments.

#include <algorithm>
#include <vector>

#include "kernels/decoding/matrix_log.h"
#include "kernels/linalg.h"
#include "kernels/simd.h"
#include "runtime/job.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kMatricesATask = 8;

struct Covariances {
  explicit Covariances(const Args& args)
      : size(args.size("size")),
        cells(product(size, size)),
        triangle((cells + size) / 2),
        faulty(args.array<uint8_t>("faulty")),
        data(args.array<const double>("matrices", product(faulty.size, cells)).data),
        whitening{args.array<const double>("whitener", cells).data,
                  args.array<const double>("fill", cells).data, size} {
    require(size > 0, "the matrices are empty");
  }

  size_t size, cells, triangle;
  Span<uint8_t> faulty;
  const double* data;
  Whitening whitening;
};

// The mean of the whitened logarithms, as a whole matrix.
std::vector<double> meanLog(const Covariances& all, Job& job) {
  const size_t count = all.faulty.size, n = all.size, tasks = divideUp(count, kMatricesATask);
  const Scratch<double> sums(tasks * all.triangle);
  job.parallelRanges(count, kMatricesATask, [&](size_t first, size_t length) {
    const Scratch<double> logs(length * all.triangle);
    whitenedLogs(all.whitening, all.data + first * all.cells, length, logs.data(), &all.faulty[first]);
    double* const sum = &sums[first / kMatricesATask * all.triangle];
    std::copy_n(logs.data(), all.triangle, sum);
    for (size_t m = 1; m < length; m++) {
      for (size_t i = 0; i < all.triangle; i++) sum[i] += logs[m * all.triangle + i];
    }
  });
  for (size_t task = 1; task < tasks; task++) {
    for (size_t i = 0; i < all.triangle; i++) sums[i] += sums[task * all.triangle + i];
  }
  std::vector<double> mean(all.cells);
  for (size_t i = 0, at = 0; i < n; i++) {
    for (size_t j = i; j < n; j++) mean[i * n + j] = mean[j * n + i] = sums[at++] / count;
  }
  return mean;
}

std::vector<double> times(const MatrixView& a, const MatrixView& b) {
  std::vector<double> out(a.height() * b.width());
  multiply(a, b, out.data());
  return out;
}

}  // namespace

void tangentVectors(const Args& args, Job& job) {
  const Covariances all(args);
  const auto weights = args.array<const double>("weights", all.triangle);
  const auto out = args.array<double>("out", product(all.faulty.size, all.triangle));
  job.parallelRanges(all.faulty.size, kMatricesATask, [&](size_t first, size_t count) {
    double* const logs = &out[first * all.triangle];
    whitenedLogs(all.whitening, all.data + first * all.cells, count, logs, &all.faulty[first]);
    for (size_t m = 0; m < count; m++) {
      for (size_t i = 0; i < all.triangle; i++)
        logs[m * all.triangle + i] = logs[m * all.triangle + i] * weights[i] + 0.0;
    }
  });
}

// Gradient descent with the steps of Barzilai and Borwein (Iannazzo and Porcelli 2018). The whitener is
// carried along each geodesic, so that one gradient can be compared with the last as it is.
void riemannMean(const Args& args, Job& job) {
  constexpr size_t kMostSteps = 100, kPatience = 8;
  // Of the gradient, which bounds the distance to the mean. One more step follows.
  constexpr double kTolerance = 1e-7;
  Covariances all(args);
  require(all.faulty.size > 0, "there are no matrices");
  const size_t n = all.size;
  const auto out = args.array<double>("out", all.cells);
  const auto start = args.array<const double>("root", all.cells);
  const auto square = [n](const std::vector<double>& m) { return MatrixView{m.data(), n, n}; };
  std::vector<double> whitener(all.whitening.whitener, all.whitening.whitener + all.cells),
      root(start.begin(), start.end()), last, values(n), vectors(all.cells);
  double step = 1, least = HUGE_VAL;
  for (size_t done = 0, best = 0; done < kMostSteps && done < best + kPatience; done++) {
    all.whitening.whitener = whitener.data();
    job.progressUpTo(1 - 1.0 / (done + 2));
    const std::vector<double> gradient = meanLog(all, job);
    if (std::any_of(all.faulty.begin(), all.faulty.end(), [](uint8_t is) { return is; })) return;
    const double norm = std::sqrt(dot(gradient.data(), gradient.data(), all.cells));
    if (norm < least) least = norm, best = done;
    double along = 0, change = 0;
    for (size_t i = 0; i < last.size(); i++) {
      along += last[i] * (last[i] - gradient[i]);
      change += (last[i] - gradient[i]) * (last[i] - gradient[i]);
    }
    // The Hessian is at least 1, so no step is longer.
    if (change > 0) step = std::clamp(step * along / change, 0.01, 1.0);
    eigenSymmetric(gradient.data(), n, values.data(), vectors.data());
    const auto exponential = [&](double factor) {
      std::vector<double> scaled(vectors);
      for (size_t i = 0; i < n; i++) {
        const double gain = std::exp(factor * values[i]);
        for (size_t j = 0; j < n; j++) scaled[i * n + j] *= gain;
      }
      return times(square(vectors).transposed(), square(scaled));
    };
    whitener = times(square(exponential(-step / 2)), square(whitener));
    root = times(square(root), square(exponential(step / 2)));
    if (norm < kTolerance) break;
    last = gradient;
  }
  multiply(square(root), square(root).transposed(), out.data);
}

}  // namespace exg::EXG_ISA
