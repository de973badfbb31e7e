// lib/steps/ica/samples.ts and fit.ts describe the arguments.

#include <algorithm>
#include <cmath>

#include "jobs/row_input.h"
#include "kernels/ica/solvers.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

using ica::kBlock;

// Blocks to a task. Each task has sums of its own, which are added in order.
size_t spanOf(size_t blocks) { return std::max<size_t>(divideUp(blocks, 32), 16); }

// Returns the sign of each component's farthest value.
template <typename T>
std::vector<double> whiten(const Args& args, Job& job, size_t times, ica::Whitened<T>& whitened) {
  const Array& data = args.samples("data");
  const std::vector<size_t> rows = args.indices("rows", data.size / times);
  const size_t channels = rows.size(), size = whitened.size, span = spanOf(whitened.blocks);
  const auto means = args.array<const double>("means", channels);
  const std::vector<double> whitener = whitened.template pack<double>(
      args.array<const double>("whitener", product(size, channels)).data, channels);
  std::vector<std::vector<double>> peaks(divideUp(whitened.blocks, span), std::vector<double>(size));
  job.progressUpTo(0);
  job.parallelRanges(whitened.blocks, span, [&](size_t first, size_t blocks) {
    std::vector<double> centred(channels * kBlock);
    for (size_t block = first; block < first + blocks; block++) {
      const size_t count = std::min(kBlock, times - block * kBlock);
      if (count < kBlock) std::fill(centred.begin(), centred.end(), 0.0);
      data.withSamples([&](const auto* in) {
        for (size_t c = 0; c < channels; c++) {
          const auto* from = in + rows[c] * times + block * kBlock;
          for (size_t t = 0; t < count; t++) centred[c * kBlock + t] = from[t] - means[c];
        }
      });
      whitened.fill(block, whitener.data(), centred.data(), channels, peaks[first / span].data());
    }
  });
  std::vector<double> signs(size);
  for (size_t i = 0; i < size; i++) {
    const auto isNearer = [i](const auto& a, const auto& b) { return std::abs(a[i]) < std::abs(b[i]); };
    signs[i] = std::copysign(1.0, (*std::max_element(peaks.begin(), peaks.end(), isNearer))[i]);
  }
  return signs;
}

template <typename T>
ica::Moments measure(Job& job, const ica::Whitened<T>& whitened, size_t times, const ica::Square& unmixing) {
  const size_t span = spanOf(whitened.blocks);
  const std::vector<T> packed = whitened.template pack<T>(unmixing.cells.data(), whitened.size);
  ica::Moments means(whitened.size);
  std::vector<ica::Moments> parts(divideUp(whitened.blocks, span), means);
  job.parallelRanges(whitened.blocks, span, [&](size_t first, size_t count) {
    whitened.addMoments(packed.data(), first, count, parts[first / span]);
  });
  using M = ica::Moments;
  for (const auto field : {&M::cross, &M::tanhSquared, &M::weightedSquare, &M::logCosh}) {
    for (const M& part : parts) {
      for (size_t i = 0; i < (part.*field).size(); i++) (means.*field)[i] += (part.*field)[i];
    }
    for (double& sum : means.*field) sum /= static_cast<double>(times);
  }
  return means;
}

template <typename T, typename Solver>
void solveIn(const Args& args, Job& job, Solver solve) {
  const size_t size = args.size("components"), times = args.size("times"), cells = product(size, size);
  require(size > 0 && times > 1 && times <= args.samples("data").size, "there are too few samples");
  const auto unmixing = args.array<double>("unmixing", cells), mixing = args.array<double>("mixing", cells);
  const auto outcome = args.array<double>("outcome", 2);
  ica::Whitened<T> whitened(size, times);
  // MNE-Python turns each principal component so that its farthest value is positive; the start follows suit.
  const std::vector<double> signs = whiten(args, job, times, whitened);
  ica::Square start = ica::randomNormal(size, static_cast<uint32_t>(args.size("seed")));
  for (size_t i = 0; i < cells; i++) start.cells[i] *= signs[i % size];

  double passes = 0;
  const auto pass = [&](const ica::Square& matrix) {
    // Nobody knows how many passes it will take, so progress only ever nears its end.
    passes++;
    job.progressUpTo(passes / (passes + 50));
    return measure(job, whitened, times, matrix);
  };
  const ica::Solution solution = solve({pass, ica::orthogonalised(start), 1 - 1 / static_cast<double>(times),
                                        args.size("maxIter"), args.number("tol")});
  const ica::Square inverse = ica::inverse(solution.unmixing);
  if (!std::isfinite(inverse.dot(inverse))) failNonFinite();
  std::copy_n(solution.unmixing.cells.data(), cells, unmixing.data);
  std::copy_n(inverse.cells.data(), cells, mixing.data);
  outcome[0] = static_cast<double>(solution.iterations);
  outcome[1] = solution.hasConverged;
}

}  // namespace

void solveIca(const Args& args, Job& job) {
  const std::string& method = args.text("method");
  // FastICA's rule is on squared angles, far above float32's rounding. Picard's line search needs float64.
  if (method == "fastica") return solveIn<float>(args, job, ica::fastIca);
  require(method == "picard" || method == "infomax", "no such method");
  solveIn<double>(args, job, [&](const ica::Problem& p) { return ica::picard(p, method == "picard"); });
}

void joinStretches(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t times = args.size("times"), step = args.size("step");
  require(times > 0 && step > 0, "the length and the step must be positive");
  const std::vector<size_t> rows = args.indices("rows", data.size / times);
  require(!rows.empty(), "there are no rows");
  const std::vector<size_t> stretches = args.sizes("stretches", 2);
  const size_t room = data.size - *std::max_element(rows.begin(), rows.end()) * times;
  size_t total = 0;
  for (size_t i = 0; i < stretches.size(); i += 2) {
    const size_t start = stretches[i], count = stretches[i + 1];
    require(start < room && count > 0 && product(count - 1, step) < room - start,
            "a stretch is out of range");
    require(!__builtin_add_overflow(total, count, &total), "a length overflows");
  }
  const Array& out = args.samples("out", product(rows.size(), total));
  require(out.element == data.element, "the samples and the result differ in type");
  job.prefault(out);
  job.parallel(rows.size(), [&](size_t row) {
    data.withSamples([&](auto* in) {
      auto* to = static_cast<decltype(in)>(out.data) + row * total;
      for (size_t i = 0; i < stretches.size(); i += 2) {
        const auto* from = in + rows[row] * times + stretches[i];
        for (size_t t = 0; t < stretches[i + 1]; t++) *to++ = from[t * step];
      }
    });
  });
}

}  // namespace exg::EXG_ISA
