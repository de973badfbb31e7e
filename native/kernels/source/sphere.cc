#include "kernels/source/sphere.h"

#include <algorithm>
#include <cmath>

#include "runtime/error.h"

namespace exg::EXG_ISA {
namespace {

using V = Vec<double>;
constexpr size_t L = kLanes<double>, kVectors = Electrodes::kBlock / L;
constexpr size_t kMostTerms = 1 << 17;
// What the terms left out may add up to, beside the first.
constexpr double kTolerance = 1e-9;

// f(n) over its one-shell value. In each shell the potential is a r^n + c / r^(n + 1); `ratio` is the first
// part over the second, carried inwards from the scalp, which no current leaves.
double transmission(double n, const std::vector<double>& radii, const std::vector<double>& conductivities) {
  double ratio = (n + 1) / n, result = 1;
  for (size_t k = radii.size() - 1; k > 0; k--) {
    ratio *= std::pow(radii[k - 1] / radii[k], 2 * n + 1);
    const double contrast = conductivities[k] / conductivities[k - 1];
    const double growth = (n * (1 + ratio) + contrast * (n + 1 - n * ratio)) / (2 * n + 1);
    ratio = (1 + ratio) / growth - 1;
    result /= growth;
  }
  return result;
}

}  // namespace

Electrodes::Electrodes(const double* directions, size_t count) {
  for (size_t k = 0; k < 3; k++) {
    axis[k].resize(roundUp(count, kBlock));
    for (size_t i = 0; i < count; i++) axis[k][i] = directions[3 * i + k];
  }
}

SphereSeries::SphereSeries(const std::vector<double>& radii, const std::vector<double>& conductivities,
                           double reach) {
  if (radii.size() == 1) return;
  for (size_t k = 1; k < radii.size(); k++) limit_ *= 2 / (1 + conductivities[k] / conductivities[k - 1]);
  tolerance_ = kTolerance * transmission(1, radii, conductivities);
  double before = 1, scale = 1, power = 1;
  for (double n = 1; n * power > 1e-3 * kTolerance * (1 - reach); n++, power *= reach) {
    require(terms_.size() < kMostTerms, "a source is too near the scalp for the series");
    const double next = before * (n + 1) / n, oneShell = 2 + 1 / n;
    terms_.push_back(
        {oneShell * (transmission(n, radii, conductivities) - limit_), 0, scale, oneShell * scale / next});
    before = scale;
    scale = next;
  }
  double largest = 0;
  for (size_t i = terms_.size(); i-- > 0;)
    terms_[i].largestToCome = largest = std::max(largest, std::abs(terms_[i].remainder));
}

// For each term, Q(n)'s weight along the electrode and along the source, and the step.
void SphereSeries::weigh(double eccentricity, std::vector<double>& weights) const {
  weights.resize(3 * terms_.size());
  const double negligible = tolerance_ * (1 - eccentricity);
  double power = 1;
  size_t i = 0;
  for (; i < terms_.size() && terms_[i].largestToCome * double(i + 1) * power > negligible; i++) {
    const double following = i + 1 < terms_.size() ? terms_[i + 1].remainder : 0;
    weights[3 * i] = terms_[i].remainder * terms_[i].scale * power;
    weights[3 * i + 1] = following * terms_[i].scale * power;
    weights[3 * i + 2] = terms_[i].step;
    power *= eccentricity;
  }
  weights.resize(3 * i);
}

// With s the source, b its length, e the electrode and x their cosine, the field is
// Σ b^(n - 1) P'(n, x) [f(n) e - f(n + 1) s].
void SphereSeries::evaluate(const double* s, const Electrodes& electrodes, std::vector<double>& weights,
                            double* field) const {
  const double b = std::sqrt(s[0] * s[0] + s[1] * s[1] + s[2] * s[2]), inverse = b > 0 ? 1 / b : 0;
  weigh(b, weights);
  const size_t padded = electrodes.axis[0].size();
  const double* e[3] = {electrodes.axis[0].data(), electrodes.axis[1].data(), electrodes.axis[2].data()};
  for (size_t start = 0; start < padded; start += Electrodes::kBlock) {
    V x[kVectors], q[kVectors], previous[kVectors] = {}, alongE[kVectors] = {}, alongS[kVectors] = {};
#pragma GCC unroll 4
    for (size_t j = 0; j < kVectors; j++) {
      const size_t at = start + j * L;
      x[j] = (load(e[0] + at) * s[0] + load(e[1] + at) * s[1] + load(e[2] + at) * s[2]) * inverse;
      q[j] = splat(1.0);
    }
    for (const double *w = weights.data(), *end = w + weights.size(); w < end; w += 3) {
#pragma GCC unroll 4
      for (size_t j = 0; j < kVectors; j++) {
        alongE[j] += q[j] * w[0];
        alongS[j] += q[j] * w[1];
        const V next = (x[j] * w[2]) * q[j] - previous[j];
        previous[j] = q[j];
        q[j] = next;
      }
    }
#pragma GCC unroll 4
    for (size_t j = 0; j < kVectors; j++) {
      const size_t at = start + j * L;
      const V gap[3] = {load(e[0] + at) - s[0], load(e[1] + at) - s[1], load(e[2] + at) - s[2]};
      const V square = gap[0] * gap[0] + gap[1] * gap[1] + gap[2] * gap[2];
      V d = square;
      for (size_t i = 0; i < L; i++) d[i] = std::sqrt(d[i]);
      // One shell: 2 (e - s) / d³ + (e + (e - s) / d) / (1 - b x + d).
      const V f = 1 - b * x[j] + d, shared = limit_ / (square * d * f);
      const V ofGap = (2 * f + square) * shared, ofE = alongE[j] + square * d * shared;
      for (size_t k = 0; k < 3; k++)
        store(field + k * padded + at, ofGap * gap[k] + ofE * load(e[k] + at) - alongS[j] * s[k]);
    }
  }
}

}  // namespace exg::EXG_ISA
