#pragma once

#include <array>

#include "kernels/lazy_plan.h"
#include "kernels/resample/passes.h"

namespace exg::EXG_ISA {

// FFT resampling in blocks, which are transformed in T. Calls that return a number return the magnitude that
// bounds their rounding, as Stage::apply does.
template <typename T>
class BlockResampler {
 public:
  explicit BlockResampler(const FftResampleSpec& spec);

  bool fits() const { return layout_.has_value(); }
  double resample(const Reader& signal, Sink& sink) const;

  // The parts of `resample`, for a caller that has the signal a stretch at a time.
  const BlockLayout& layout() const { return *layout_; }
  const BandSplit<T>& split() const;
  size_t origin() const { return layout_->mirror ? layout_->spec.length - 1 : layout_->spec.padBefore; }
  Padded pad(const Reader& signal) const;
  // In a layout with a mirror: the stretches of the padded signal that meet at the seam, and their samples.
  std::array<Stretch, 2> seam() const;
  double readSeam(size_t side, const Reader& padded, Sink& sink) const;
  // All that follows the first pass.
  double finish(Passes<T>& passes, Sink& sink) const;

 private:
  static constexpr bool kPrecise = std::is_same_v<T, double>;

  std::optional<BlockLayout> layout_;
  LazyPlan<BandSplit<T>> split_;
  // The filter before, for the samples on each side of the seam; the filter after, for each end's outputs.
  std::unique_ptr<Stage> seam_[2], ends_[2];
};

}  // namespace exg::EXG_ISA
