#include "kernels/source/minimum_norm.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <utility>

#include "kernels/linalg.h"
#include "kernels/mixer.h"
#include "kernels/source/jacobi.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kTileSources = 128, kMostParts = 32;
// Whole sources, and for 64 channels few enough to stay in the first cache.
constexpr size_t kGramRows = 48;
// MNE treats a direction with less than this share of a source's largest gain as silent.
constexpr double kSilent = 1e-7;

// out = a b, or aᵀ b, for a source's square matrix a and `width` columns of b. Rows of out may be wider.
EXG_INLINE void mixAxes(const double* a, bool isTransposed, const double* __restrict b, size_t axes,
                        size_t width, double* __restrict out, size_t outWidth = 0) {
  if (axes == 1) {
    for (size_t k = 0; k < width; k++) out[k] = a[0] * b[k];
    return;
  }
  for (size_t i = 0; i < 3; i++) {
    const double* w = isTransposed ? a + i : a + 3 * i;
    const double x = w[0], y = w[isTransposed ? 3 : 1], z = w[isTransposed ? 6 : 2];
    for (size_t k = 0; k < width; k++)
      out[i * std::max(width, outWidth) + k] = x * b[k] + y * b[width + k] + z * b[2 * width + k];
  }
}

// out = a aᵀ, for `width` columns of a.
EXG_INLINE void outerSquare(const double* a, size_t axes, size_t width, double* out) {
  for (size_t i = 0; i < axes; i++) {
    for (size_t j = 0; j <= i; j++)
      out[i * axes + j] = out[j * axes + i] = dot(a + i * width, a + j * width, width);
  }
}

// Adds the products of four columns from `top` on with kVectors vectors of columns from `left` on.
template <size_t kVectors>
EXG_INLINE void addBlock(const double* a, size_t rows, size_t width, size_t top, size_t left, double* sum) {
  constexpr size_t L = kLanes<double>;
  Vec<double> sums[4][kVectors] = {};
  for (const double* row = a; row < a + rows * width; row += width) {
    Vec<double> across[kVectors];
    for (size_t v = 0; v < kVectors; v++) across[v] = inRegister(load(row + left + v * L));
    for (size_t i = 0; i < 4; i++) {
      for (size_t v = 0; v < kVectors; v++) sums[i][v] += across[v] * row[top + i];
    }
  }
#pragma GCC unroll 4
  for (size_t i = 0; i < 4; i++) {
    double* const to = sum + (top + i) * width + left;
#pragma GCC unroll 3
    for (size_t v = 0; v < kVectors; v++) store(to + v * L, load(to + v * L) + sums[i][v]);
  }
}

// Adds aᵀa to the lower triangle of `sum`, without repacking a. `width` is a multiple of four.
void addGram(const double* a, size_t rows, size_t width, double* sum) {
  constexpr size_t L = kLanes<double>;
  for (size_t top = 0; top < width; top += 4) {
    size_t left = 0;
    for (; left + 3 * L <= top + 4; left += 3 * L) addBlock<3>(a, rows, width, top, left, sum);
    if (left + 2 * L == top + 4) addBlock<2>(a, rows, width, top, left, sum);
    if (left + L == top + 4) addBlock<1>(a, rows, width, top, left, sum);
  }
}

}  // namespace

MinimumNorm::MinimumNorm(const SourceModel& model, bool usesDepth, Job& job)
    : model_(model),
      job_(job),
      factors_(model.sources * model.axes * model.axes),
      values_(model.rank),
      vectors_(model.rank * model.rank) {
  const size_t cells = model.axes * model.axes;
  decompose([&](size_t, size_t first, size_t count) {
    for (size_t s = first; s < first + count; s++) {
      double* factor = &factors_[s * cells];
      orientationRoot(s, factor);
      for (size_t i = 0; usesDepth && i < cells; i++) factor[i] *= std::sqrt(model.prior[s]);
    }
  });
}

void MinimumNorm::orientationRoot(size_t source, double* root) const {
  const size_t axes = model_.axes;
  const double across = axes == 1 ? 1 : std::sqrt(model_.loose);
  for (size_t i = 0; i < axes * axes; i++) {
    root[i] = i / axes == i % axes ? across : 0;
    if (across != 1)
      root[i] += (1 - across) * model_.normals[3 * source + i / 3] * model_.normals[3 * source + i % 3];
  }
}

size_t MinimumNorm::parts() const { return std::min(divideUp(model_.sources, kTileSources), kMostParts); }

void MinimumNorm::forEachTile(const Visit& visit) const {
  const size_t sources = model_.sources, count = parts();
  job_.progressUpTo(0);
  job_.parallel(count, [&](size_t part) {
    const size_t end = sources * (part + 1) / count;
    for (size_t first = sources * part / count; first < end; first += kTileSources) {
      visit(part, first, std::min(kTileSources, end - first));
    }
  });
}

void MinimumNorm::decompose(const Visit& prepare) {
  const size_t axes = model_.axes, rank = model_.rank, width = roundUp(rank, 4), cells = width * width;
  const Scratch<double> sums(parts() * cells);
  std::fill_n(sums.data(), parts() * cells, 0.0);
  forEachTile([&](size_t part, size_t first, size_t count) {
    prepare(part, first, count);
    const Scratch<double> weighted(kGramRows * width);
    std::fill_n(weighted.data(), kGramRows * width, 0.0);
    for (size_t s = first, rows = 0; s < first + count; s++) {
      mixAxes(&factors_[s * axes * axes], true, model_.leads + s * axes * rank, axes, rank,
              &weighted[rows * width], width);
      rows += axes;
      if (rows == kGramRows || s + 1 == first + count)
        addGram(weighted.data(), std::exchange(rows, 0), width, &sums[part * cells]);
    }
  });
  for (size_t part = 1; part < parts(); part++) {
    for (size_t i = 0; i < cells; i++) sums[i] += sums[part * cells + i];
  }
  for (size_t i = 1; i < rank; i++) std::memmove(&sums[i * rank], &sums[i * width], rank * sizeof(double));
  eigenSymmetric(sums.data(), rank, values_.data(), vectors_.data());
  const double trace = std::accumulate(values_.begin(), values_.end(), 0.0);
  if (!(trace > 0))
    fail("EXG_INVALID_ARGUMENT",
         "The gain is zero after referencing and whitening: no source reaches the channels.");
  scale_ = static_cast<double>(rank) / trace;
  for (double& value : values_) value = std::max(value * scale_, 0.0);
}

// With D the orientation prior's root and M = D Gᵀ (G R Gᵀ + λ² I)⁻¹ G D for a source, its weight is D
// M^(-1/2) D. As in MNE, the prior counts twice while iterating: the factor left here is that of D × weight ×
// D.
void MinimumNorm::eloretaFactors(size_t first, size_t count, const double* projected, bool forcesEqual,
                                 double* weights) {
  const size_t axes = model_.axes, rank = model_.rank;
  double powers[kTileSources * 9] = {}, roots[kTileSources * 9], half[9], factor[9];
  for (size_t s = 0; s < count; s++) {
    double *power = powers + 9 * s, *root = roots + 9 * s;
    outerSquare(projected + s * axes * rank, axes, rank, power);
    if (axes == 1) {
      weights[first + s] = power[0] > 0 ? 1 / std::sqrt(power[0]) : 0;
      factors_[first + s] = std::sqrt(weights[first + s]);
      continue;
    }
    orientationRoot(first + s, root);
    mixAxes(root, false, power, 3, 3, half);
    mixAxes(half, false, root, 3, 3, power);
  }
  if (axes == 1) return;
  Eigen3 parts[kTileSources];
  decomposeMany(powers, count, parts);
  for (size_t s = 0; s < count; s++) {
    const auto& [values, vectors] = parts[s];
    const double least = kSilent * std::max({values[0], values[1], values[2]});
    double sizes[3];
    for (size_t i = 0; i < 3; i++) sizes[i] = values[i] > least ? std::sqrt(values[i]) : INFINITY;
    for (size_t i = 0; i < 3; i++) {
      const double gain = 1 / std::sqrt(forcesEqual ? (sizes[0] + sizes[1] + sizes[2]) / 3 : sizes[i]);
      for (size_t j = 0; j < 3; j++) half[3 * j + i] = gain * vectors[3 * i + j];
    }
    mixAxes(roots + 9 * s, false, half, 3, 3, factor);
    outerSquare(factor, 3, 3, weights + 9 * (first + s));
    mixAxes(roots + 9 * s, false, factor, 3, 3, &factors_[9 * (first + s)]);
  }
}

bool MinimumNorm::fitEloreta(double lambda2, const EloretaOptions& options) {
  const size_t axes = model_.axes, rank = model_.rank, cells = axes * axes;
  const bool isLoose = axes == 3 && model_.loose != 1;
  std::vector<double> weights(factors_.size()), last(factors_.size()), root(rank * rank);
  const Scratch<double> whitening(rank * roundUp(rank, kPanel));
  for (size_t s = 0; s < model_.sources; s++)
    outerSquare(&factors_[s * cells], axes, axes, &weights[s * cells]);
  if (isLoose) {
    factors_ = weights;  // D is symmetric, so D² is the factor of D × D² × D.
    decompose([](size_t, size_t, size_t) {});
  }
  bool hasConverged = false;
  for (size_t iteration = 0; iteration < options.mostIterations && !hasConverged; iteration++) {
    for (size_t k = 0; k < rank; k++) {
      const double gain = values_[k] > 0 ? 1 / std::sqrt(values_[k] + lambda2) : 0;
      for (size_t j = 0; j < rank; j++) root[j * rank + k] = vectors_[k * rank + j] * gain;
    }
    // Any root of the inverse will do, and a triangular one is half the work.
    triangulate(root.data(), rank);
    for (size_t j = 0; j < rank; j++) packChannel(&root[j * rank], rank, j, rank, whitening.data());
    const double lastScale = scale_;
    weights.swap(last);
    decompose([&](size_t, size_t first, size_t count) {
      const Scratch<double> projected(kTileSources * axes * rank);
      std::vector<double*> rows(count * axes);
      for (size_t i = 0; i < rows.size(); i++) rows[i] = &projected[i * rank];
      for (size_t k = 0; k < rank; k += kPanel) {
        const Mix mix{model_.leads + first * axes * rank + k, nullptr, rows.size(), rank - k, false, rank};
        mixPanels<double>(mix, &whitening[k * (rank + kPanel)], std::min(kPanel, rank - k), rows.data(), k);
      }
      eloretaFactors(first, count, projected.data(), options.forcesEqual, weights.data());
    });
    double change = 0, size = 0;
    for (size_t i = 0; i < weights.size(); i++) {
      const double before = last[i] * lastScale, difference = weights[i] * scale_ - before;
      change += difference * difference;
      size += before * before;
    }
    hasConverged = std::sqrt(change / size) < options.tolerance;
  }
  if (!isLoose) return hasConverged;
  // The estimate uses the weight itself: take one D off each factor.
  decompose([&](size_t, size_t first, size_t count) {
    for (size_t s = first; s < first + count; s++) {
      double inverse[9], factor[9];
      const double across = 1 / std::sqrt(model_.loose), *n = model_.normals + 3 * s;
      for (size_t i = 0; i < 9; i++)
        inverse[i] = (i % 4 == 0 ? across : 0) + (1 - across) * n[i / 3] * n[i % 3];
      mixAxes(inverse, false, &factors_[9 * s], 3, 3, factor);
      std::copy_n(factor, 9, &factors_[9 * s]);
    }
  });
  return hasConverged;
}

void MinimumNorm::writeKernel(double lambda2, NoiseNorm norm, double scale, const double* whitener,
                              size_t channels, bool alongNormal, double* out) const {
  const size_t axes = model_.axes, rank = model_.rank;
  // In the eigenvectors' basis the inverse is diagonal, and whitened noise is still white.
  std::vector<double> inverse(rank * rank), back(rank * channels), noise(rank);
  for (size_t i = 0; i < rank; i++) {
    const double gain = values_[i] > 1e-14 * values_[0] ? scale_ / (values_[i] + lambda2) : 0;
    for (size_t j = 0; j < rank; j++) inverse[j * rank + i] = vectors_[i * rank + j] * gain;
    noise[i] = norm == NoiseNorm::kSloreta ? 1 + values_[i] / lambda2 : 1;
  }
  multiply({vectors_.data(), rank, rank}, {whitener, rank, channels}, back.data());
  const size_t outAxes = alongNormal ? 1 : axes;
  forEachTile([&](size_t, size_t first, size_t count) {
    const Scratch<double> solved(kTileSources * axes * rank), rows(kTileSources * axes * rank);
    multiply({model_.leads + first * axes * rank, count * axes, rank}, {inverse.data(), rank, rank},
             solved.data());
    for (size_t s = 0; s < count; s++) {
      double covariance[9];
      outerSquare(&factors_[(first + s) * axes * axes], axes, axes, covariance);
      double* const row = &rows[s * outAxes * rank];
      mixAxes(covariance, false, &solved[s * axes * rank], axes, rank, row);
      double variance = norm == NoiseNorm::kNone ? 1 : 0;
      for (size_t axis = 0; norm != NoiseNorm::kNone && axis < axes; axis++) {
        for (size_t k = 0; k < rank; k++) variance += row[axis * rank + k] * row[axis * rank + k] * noise[k];
      }
      if (alongNormal) {
        const double* n = model_.normals + 3 * (first + s);
        for (size_t k = 0; k < rank; k++)
          row[k] = n[0] * row[k] + n[1] * row[rank + k] + n[2] * row[2 * rank + k];
      }
      // A source that no channel sees has no estimate.
      const double factor = variance > 0 ? scale / std::sqrt(variance) : 0;
      for (size_t k = 0; k < outAxes * rank; k++) row[k] *= factor;
    }
    multiply({rows.data(), count * outAxes, rank}, {back.data(), rank, channels},
             out + first * outAxes * channels);
  });
}

}  // namespace exg::EXG_ISA
