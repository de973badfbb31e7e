#include "kernels/resample/stage.h"

#include "kernels/lazy_plan.h"
#include "kernels/resample/block_resampler.h"
#include "kernels/resample/whole.h"
#include "runtime/plan_cache.h"

namespace exg::EXG_ISA {
namespace {

template <typename T>
class Blocks {
 public:
  explicit Blocks(const FftResampleSpec& spec)
      : from_(spec.paddedLength),
        to_(spec.resampledLength),
        layout_(BlockLayout::choose(spec, BandSplit<T>::kBatch, std::is_same_v<T, double>)) {}

  bool fit() const { return layout_.has_value(); }

  double resample(const Reader& padded, Sink& sink) const {
    const BandSplit<T>& split = split_.get([&] {
      const size_t key[] = {from_, to_, layout_->shape.decimation, layout_->shape.ticks};
      return cachedPlan<BandSplit<T>>(keyOf(key, 4), from_, to_, layout_->shape);
    });
    return resampleInBlocks(*layout_, split, padded, sink);
  }

 private:
  size_t from_, to_;
  std::optional<BlockLayout> layout_;
  LazyPlan<BandSplit<T>> split_;
};

class FftResampleStage final : public Stage {
 public:
  explicit FftResampleStage(const FftResampleSpec& spec)
      : spec_(spec), single_(spec), double_(spec), whole_(spec) {}

  size_t outputLength() const override { return spec_.outputLength; }
  double gainAtZeroHz() const override { return 1; }

  double apply(const Reader& reader, Sink& sink, bool precise) const override {
    const Padded padded(reader, spec_.length, spec_.padBefore, spec_.pad, spec_.paddedLength);
    if (!precise && single_.fit()) return single_.resample(padded, sink);
    if (double_.fit()) {
      double_.resample(padded, sink);
    } else {
      whole_.resample(padded, roughMean(reader, 0, spec_.length), sink);
    }
    return 0;
  }

 private:
  FftResampleSpec spec_;
  Blocks<float> single_;
  Blocks<double> double_;
  WholeResampler whole_;
};

}  // namespace

std::unique_ptr<Stage> makeFftResampleStage(const FftResampleSpec& spec) {
  return std::make_unique<FftResampleStage>(spec);
}

}  // namespace exg::EXG_ISA
