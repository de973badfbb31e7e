#pragma once

// Minimum-norm estimates (Hämäläinen and Ilmoniemi 1994): K = R Gᵀ (G R Gᵀ + λ² I)⁻¹ for a whitened gain G
// and a source covariance R, scaled so that the trace of G R Gᵀ is the rank.

#include <functional>
#include <vector>

#include "runtime/job.h"

namespace exg::EXG_ISA {

struct SourceModel {
  size_t sources, axes, rank;  // One axis, or three: x, y and z.
  const double* leads;         // Gᵀ: [sources × axes, rank]
  const double* prior;         // Each source's variance, from its depth.
  const double* normals;       // [sources, 3]; may be null if `loose` is 1.
  double loose;                // The variance across the normal, beside 1 along it.
};

struct EloretaOptions {
  double tolerance;
  size_t mostIterations;
  bool forcesEqual;
};

enum class NoiseNorm { kNone, kDspm, kSloreta };

class MinimumNorm {
 public:
  // R starts from the depth and orientation priors or, without `usesDepth`, from the second alone.
  MinimumNorm(const SourceModel& model, bool usesDepth, Job& job);

  // The eigenvalues of G R Gᵀ from the largest down, and their vectors as rows.
  const std::vector<double>& values() const { return values_; }
  const std::vector<double>& vectors() const { return vectors_; }

  // Replaces R by eLORETA's weights (Pascual-Marqui 2007). Returns whether they converged.
  bool fitEloreta(double lambda2, const EloretaOptions& options);

  // Writes K × whitener, with `whitener` [rank, channels], each source's rows times `scale` over its noise
  // norm. With `alongNormal`, a source's three rows become one.
  void writeKernel(double lambda2, NoiseNorm norm, double scale, const double* whitener, size_t channels,
                   bool alongNormal, double* out) const;

 private:
  using Visit = std::function<void(size_t part, size_t first, size_t count)>;

  size_t parts() const;
  // Visits all sources in tiles. Tiles of one part come one after another, so a part can keep its own sums.
  void forEachTile(const Visit& visit) const;
  // Sums G R Gᵀ, calling `prepare` on each tile first; then scales R and decomposes.
  void decompose(const Visit& prepare);
  // The square root of a source's orientation prior.
  void orientationRoot(size_t source, double* root) const;
  void eloretaFactors(size_t first, size_t count, const double* projected, bool forcesEqual, double* weights);

  SourceModel model_;
  Job& job_;
  // R is scale_ × F Fᵀ, with an axes × axes factor F for each source.
  std::vector<double> factors_;
  double scale_ = 1;
  std::vector<double> values_, vectors_;
};

}  // namespace exg::EXG_ISA
