// lib/source/inverse.ts, kernel.ts and snr.ts describe the arguments.

#include <algorithm>
#include <cmath>

#include "jobs/row_input.h"
#include "kernels/linalg.h"
#include "kernels/source/minimum_norm.h"
#include "kernels/strips.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

size_t axesOf(const Args& args) {
  const size_t axes = args.size("axes");
  require(axes == 1 || axes == 3, "a source has one axis or three");
  return axes;
}

SourceModel modelOf(const Args& args) {
  const auto prior = args.array<const double>("prior");
  const size_t axes = axesOf(args), rank = args.size("rank");
  const double loose = args.number("loose");
  require(prior.size > 0 && rank > 0 && (axes == 1 || (loose > 0 && loose <= 1)),
          "the source model is out of range");
  const double* leads = args.array<const double>("leads", product(prior.size * axes, rank)).data;
  const bool hasNormals = args.has("normals") || (axes == 3 && loose != 1);
  return {prior.size, axes,
          rank,       leads,
          prior.data, hasNormals ? args.array<const double>("normals", 3 * prior.size).data : nullptr,
          loose};
}

// The largest squared gain of a source in any direction, over some channels.
double largestPower(const double* gain, size_t stride, const std::vector<size_t>& channels, size_t axes) {
  double power[9] = {}, values[3], vectors[9];
  for (const size_t channel : channels) {
    const double* g = gain + channel * stride;
    for (size_t i = 0; i < axes; i++) {
      for (size_t j = 0; j <= i; j++) power[3 * i + j] += g[i] * g[j];
    }
  }
  if (axes == 1) return power[0];
  eigenSymmetric3(power, values, vectors);
  return values[0];
}

// MNE's depth weights (Lin et al. 2006): the inverse power, capped at the first that is over 100 times the
// least.
void toDepthPrior(Span<double> power, double exponent) {
  const double strongest = *std::max_element(power.begin(), power.end());
  double weakest = strongest, cap = 0;
  for (const double value : power) {
    if (value > 0) weakest = std::min(weakest, value);
    if (value > 0 && 1 / value > 100 * (1 / strongest)) cap = std::max(cap, value);
  }
  for (double& value : power)
    value = value > 0 ? std::pow(std::min((cap > 0 ? cap : weakest) / value, 1.0), exponent) : 1;
}

}  // namespace

void whitenGain(const Args& args, Job& job) {
  const size_t axes = axesOf(args), channels = args.size("channels"), rank = args.size("rank");
  const auto prior = args.array<double>("prior");
  const size_t sources = prior.size, columns = sources * axes, outAxes = args.has("normals") ? 1 : axes;
  require(sources > 0 && channels > 0 && rank > 0 && (axes == 3 || !args.has("normals")),
          "the gain is out of range");
  const double* gain = args.array<const double>("gain", product(channels, columns)).data;
  const double* whitener = args.array<const double>("whitener", product(rank, channels)).data;
  const double* normals =
      args.has("normals") ? args.array<const double>("normals", 3 * sources).data : nullptr;
  double* leads = args.array<double>("leads", product(sources * outAxes, rank)).data;
  const std::vector<size_t> depthRows = args.indices("depthRows", channels);
  const double depth = args.number("depth");
  job.prefault(args.samples("leads"));
  job.parallelRanges(sources, 128, [&](size_t first, size_t count) {
    for (size_t c = 0; c < channels; c++) {
      if (nextNonFinite(gain + c * columns + first * axes, 0, count * axes) < count * axes) failNonFinite();
    }
    const Scratch<double> free(normals ? 3 * count * rank : 0);
    const MatrixView part{gain + first * axes, channels, count * axes, columns};
    multiply(part.transposed(), MatrixView{whitener, rank, channels}.transposed(),
             normals ? free.data() : leads + first * axes * rank);
    for (size_t s = first; s < first + count; s++) {
      prior[s] = depth > 0 ? largestPower(gain + s * axes, columns, depthRows, axes) : 1;
      for (size_t k = 0; normals && k < rank; k++) {
        const double *n = normals + 3 * s, *g = &free[3 * (s - first) * rank + k];
        leads[s * rank + k] = n[0] * g[0] + n[1] * g[rank] + n[2] * g[2 * rank];
      }
    }
  });
  if (depth > 0) toDepthPrior(prior, depth);
}

void inverseKernel(const Args& args, Job& job) {
  const SourceModel model = modelOf(args.record("model"));
  const std::string& method = args.text("method");
  const size_t channels = args.size("channels");
  const bool alongNormal = args.flag("alongNormal"), isEloreta = method == "eLORETA";
  require(!alongNormal || (model.axes == 3 && model.normals), "the normal needs three axes and normals");
  const double* whitener = args.array<const double>("whitener", product(model.rank, channels)).data;
  const auto out =
      args.array<double>("out", product(model.sources * (alongNormal ? 1 : model.axes), channels));
  const auto converged = args.array<uint8_t>("converged", 1);
  const double lambda2 = args.number("lambda2");
  job.prefault(args.samples("out"));
  MinimumNorm inverse(model, !isEloreta, job);
  converged[0] = !isEloreta || inverse.fitEloreta(lambda2, {args.number("eps"), args.size("maxIter"),
                                                            args.flag("forceEqual")});
  const NoiseNorm norm = method == "dSPM"      ? NoiseNorm::kDspm
                         : method == "sLORETA" ? NoiseNorm::kSloreta
                                               : NoiseNorm::kNone;
  inverse.writeKernel(lambda2, norm, norm == NoiseNorm::kNone ? 1 : std::sqrt(args.number("nave")), whitener,
                      channels, alongNormal, out.data);
}

// The SNR of whitened data [rank, times], and MNE's estimate: one over the root of the first λ², going down
// from 10 in steps of 1%, whose residual is below `threshold`.
void estimateSnr(const Args& args, Job& job) {
  const SourceModel model = modelOf(args.record("model"));
  const auto snr = args.array<double>("snr");
  const size_t times = snr.size, rank = model.rank;
  const auto estimate = args.array<double>("snrEst", times);
  const double* data = args.array<const double>("whitened", product(rank, times)).data;
  const double threshold = args.number("threshold");
  const MinimumNorm inverse(model, true, job);
  std::vector<double> lambdas(1001, 10);
  for (size_t k = 1; k < lambdas.size(); k++) lambdas[k] = lambdas[k - 1] * 0.99;
  job.parallelRanges(times, 256, [&](size_t first, size_t count) {
    const Scratch<double> rotated(count * rank);
    multiply(MatrixView{data + first, rank, count, times}.transposed(),
             MatrixView{inverse.vectors().data(), rank, rank}.transposed(), rotated.data());
    for (size_t t = 0; t < count; t++) {
      const double* x = &rotated[t * rank];
      const auto isTooLarge = [&](double lambda2) {
        double residual = 0;
        for (size_t k = 0; k < rank; k++)
          residual += std::pow(x[k] * lambda2 / (inverse.values()[k] + lambda2), 2);
        return residual >= threshold;
      };
      snr[first + t] = std::sqrt(dot(x, x, rank) / static_cast<double>(rank));
      estimate[first + t] =
          snr[first + t] <= 1
              ? 0
              : 1 / std::sqrt(*std::partition_point(lambdas.begin(), lambdas.end() - 1, isTooLarge));
    }
  });
}

// For each source's point spread, a block of columns of `matrix`: where its peak is, how many sources lie
// above half of it, and the peak over the sum. A source's magnitude is the norm of its block.
void measureSpread(const Args& args, Job& job) {
  const auto peaks = args.array<double>("peaks");
  const size_t sources = peaks.size, down = args.size("rowsPerSource"),
               across = args.size("columnsPerSource");
  const size_t width = product(sources, across);
  const double* matrix = args.array<const double>("matrix", product(product(sources, down), width)).data;
  const auto spread = args.array<double>("spread", sources),
             amplitude = args.array<double>("amplitude", sources);
  job.parallelRanges(sources, 1024, [&](size_t first, size_t count) {
    std::vector<double> squares(count), highest(count), sums(count);
    const auto readRow = [&](size_t source) {
      std::fill(squares.begin(), squares.end(), 0.0);
      for (size_t i = 0; i < down * across; i++) {
        const double* row = matrix + (source * down + i / across) * width + first * across + i % across;
        for (size_t j = 0; j < count; j++) squares[j] += row[j * across] * row[j * across];
      }
    };
    for (size_t source = 0; source < sources; source++) {
      readRow(source);
      for (size_t j = 0; j < count; j++) {
        sums[j] += std::sqrt(squares[j]);
        peaks[first + j] = squares[j] > highest[j] ? static_cast<double>(source) : peaks[first + j];
        highest[j] = std::max(highest[j], squares[j]);
      }
    }
    for (size_t source = 0; source < sources; source++) {
      readRow(source);
      for (size_t j = 0; j < count; j++) spread[first + j] += 4 * squares[j] > highest[j];
    }
    if (nextNonFinite(sums.data(), 0, count) < count) failNonFinite();
    for (size_t j = 0; j < count; j++)
      amplitude[first + j] = sums[j] > 0 ? std::sqrt(highest[j]) / sums[j] : 0;
  });
}

}  // namespace exg::EXG_ISA
