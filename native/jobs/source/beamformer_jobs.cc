// The LCMV beamformer (Van Veen et al. 1997; Sekihara and Nagarajan 2008). lib/source/lcmv.ts describes the
// arguments. The leads come in the eigenvectors of the whitened data covariance C, so its inverse is
// diagonal.

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/linalg.h"
#include "kernels/simd.h"
#include "runtime/job.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

// 3 × 3, or 1 × 1 in the first entry.
using Small = std::array<double, 9>;
constexpr Small kIdentity{1, 0, 0, 0, 1, 0, 0, 0, 1};

// a bᵀ, where that is symmetric.
Small inner(const double* a, const double* b, size_t axes, size_t length) {
  Small out{};
  for (size_t i = 0; i < axes; i++) {
    for (size_t j = 0; j <= i; j++)
      out[3 * i + j] = out[3 * j + i] = dot(a + i * length, b + j * length, length);
  }
  return out;
}

// out = m in, for `height` rows of m and `axes` rows of `in`.
void combine(const double* m, size_t height, size_t axes, const double* in, size_t length, double* out) {
  std::fill_n(out, height * length, 0.0);
  for (size_t i = 0; i < height; i++) {
    for (size_t j = 0; j < axes; j++) {
      const double weight = m[3 * i + j];
      for (size_t k = 0; k < length; k++) out[i * length + k] += weight * in[j * length + k];
    }
  }
}

// The inverse of m or of its root, on at most `keep` eigenvalues. MNE's cut-off is 1e-7 of the largest.
Small invert(const Small& m, size_t axes, size_t keep, bool isRoot) {
  const auto reciprocal = [&](double value) { return 1 / (isRoot ? std::sqrt(value) : value); };
  if (axes == 1) return {m[0] > 0 ? reciprocal(m[0]) : 0};
  double values[3], vectors[9];
  eigenSymmetric3(m.data(), values, vectors);
  Small out{};
  for (size_t k = 0; k < keep && values[k] > 1e-7 * values[0]; k++) {
    const double scale = reciprocal(values[k]);
    for (size_t i = 0; i < 9; i++) out[i] += scale * vectors[3 * k + i / 3] * vectors[3 * k + i % 3];
  }
  return out;
}

void normalise(double* x, size_t length) {
  const double norm = std::sqrt(dot(x, x, length)), scale = norm > 0 ? 1 / norm : 0;
  for (size_t k = 0; k < length; k++) x[k] *= scale;
}

// The unit vector v with the largest vᵀ above v / vᵀ below v, on the side of `normal`.
void bestDirection(const Small& above, const Small& below, size_t keep, const double* normal, double* v) {
  const Small root = invert(below, 3, keep, true);
  double half[9], whole[9], values[3], vectors[9];
  combine(above.data(), 3, 3, root.data(), 3, half);
  combine(root.data(), 3, 3, half, 3, whole);
  eigenSymmetric3(whole, values, vectors);
  combine(vectors, 1, 3, root.data(), 3, v);
  normalise(v, 3);
  if (dot(v, normal, 3) < 0) std::transform(v, v + 3, v, [](double x) { return -x; });
}

struct Beamformer {
  size_t axes, rank;
  const double* inverse;  // The diagonal of C⁻¹.
  bool alongNormal, maxPower, reduceRank, isUnitGain, isInvariant;
  double depth, scale;

  size_t outAxes() const { return alongNormal || maxPower ? 1 : axes; }

  void timesInverse(const double* gain, size_t rows, double* out) const {
    for (size_t i = 0; i < rows; i++) {
      for (size_t k = 0; k < rank; k++) out[i * rank + k] = gain[i * rank + k] * inverse[k];
    }
  }

  // One source's weights, [outAxes, rank]; false if its gain is singular. `work` has room for 7 × rank.
  bool solve(const double* gain, const double* normal, double* work, double* direction,
             double* weights) const {
    double *reduced = work, *filtered = work + 3 * rank, *picked = work + 6 * rank;
    const size_t keep = reduceRank ? 2 : 3, rows = outAxes();
    const double power = dot(gain, gain, axes * rank);
    if (axes == 3) {
      double values[3], vectors[9];
      eigenSymmetric3(inner(gain, gain, 3, rank).data(), values, vectors);
      if (!reduceRank && values[0] > 1e12 * values[2]) return false;
      if (reduceRank) {
        Small projector = kIdentity;
        for (size_t i = 0; i < 9; i++) projector[i] -= vectors[6 + i / 3] * vectors[6 + i % 3];
        combine(projector.data(), 3, 3, gain, rank, reduced);
        gain = reduced;
      }
    }
    if (maxPower) {
      timesInverse(gain, 3, filtered);
      const Small once = inner(filtered, gain, 3, rank);
      bestDirection(isUnitGain ? kIdentity : once, isUnitGain ? once : inner(filtered, filtered, 3, rank),
                    keep, normal, direction);
    }
    if (rows < axes) {
      combine(maxPower ? direction : normal, 1, 3, gain, rank, picked);
      gain = picked;
    }
    timesInverse(gain, rows, filtered);
    const Small mix = isInvariant ? invert(inner(filtered, filtered, rows, rank), rows, 3, true)
                                  : invert(inner(filtered, gain, rows, rank), rows, keep, false);
    combine(mix.data(), rows, rows, filtered, rank, weights);
    for (size_t i = 0; i < rows && !isUnitGain && !isInvariant; i++) normalise(weights + i * rank, rank);
    // Depth weighting scales a source's gain as a whole, which any normalisation undoes.
    const double factor = isUnitGain ? std::pow(power, depth / 2) : scale;
    for (size_t k = 0; k < rows * rank; k++) weights[k] *= factor;
    return true;
  }
};

}  // namespace

void lcmvKernel(const Args& args, Job& job) {
  const auto inverse = args.array<const double>("inverse");
  const auto singular = args.array<uint8_t>("singular");
  const size_t sources = singular.size, rank = inverse.size, axes = args.size("axes"),
               channels = args.size("channels");
  const std::string &pick = args.text("pickOri"), &norm = args.text("weightNorm");
  const Beamformer beamformer{axes,
                              rank,
                              inverse.data,
                              pick == "normal",
                              pick == "max-power",
                              args.flag("reduceRank"),
                              norm.empty(),
                              norm == "unit-noise-gain-invariant",
                              args.number("depth"),
                              args.number("scale")};
  require(rank > 0 && channels > 0 && (axes == 3 || (axes == 1 && pick.empty())), "the gain is out of range");
  const size_t rows = beamformer.outAxes();
  const double* leads = args.array<const double>("leads", product(sources * axes, rank)).data;
  const double* whitener = args.array<const double>("whitener", product(rank, channels)).data;
  const double* normals =
      args.has("normals") ? args.array<const double>("normals", 3 * sources).data : nullptr;
  double* directions = beamformer.maxPower ? args.array<double>("directions", 3 * sources).data : nullptr;
  double* out = args.array<double>("out", product(sources * rows, channels)).data;
  job.prefault(args.samples("out"));
  job.parallelRanges(sources, 128, [&](size_t first, size_t count) {
    const Scratch<double> weights(count * rows * rank), work(7 * rank);
    std::fill_n(weights.data(), count * rows * rank, 0.0);
    for (size_t s = first; s < first + count; s++) {
      singular[s] =
          !beamformer.solve(leads + s * axes * rank, normals ? normals + 3 * s : &kIdentity[6], work.data(),
                            directions ? directions + 3 * s : nullptr, &weights[(s - first) * rows * rank]);
    }
    multiply({weights.data(), count * rows, rank}, {whitener, rank, channels}, out + first * rows * channels);
  });
}

}  // namespace exg::EXG_ISA
