#include "kernels/resample/stage.h"

#include "kernels/resample/block_resampler.h"
#include "kernels/resample/whole.h"

namespace exg::EXG_ISA {
namespace {

class FftResampleStage final : public Stage {
 public:
  explicit FftResampleStage(const FftResampleSpec& spec)
      : spec_(spec), single_(spec), double_(spec), whole_(spec) {}

  size_t outputLength() const override { return spec_.outputLength; }
  double gainAtZeroHz() const override { return gainOf(spec_.before) * gainOf(spec_.after); }

  double apply(const Reader& reader, Sink& sink, bool precise) const override {
    if (!precise && single_.fits()) return single_.resample(reader, sink);
    if (double_.fits()) {
      double_.resample(reader, sink);
    } else {
      const Padded padded(reader, spec_.length, spec_.padBefore, spec_.pad, spec_.paddedLength);
      whole_.resample(padded, roughMean(reader, 0, spec_.length), sink);
    }
    return 0;
  }

 private:
  FftResampleSpec spec_;
  BlockResampler<float> single_;
  BlockResampler<double> double_;
  WholeResampler whole_;
};

}  // namespace

bool takesFilters(const FftResampleSpec& spec) {
  // The ends are filtered on their own, which a signal of only a few reaches does not repay.
  constexpr size_t kLeastReaches = 12;
  if ((spec.before && !isZeroPhase(*spec.before)) || (spec.after && !isZeroPhase(*spec.after))) return false;
  if (spec.length / kLeastReaches < filterReach(spec)) return false;
  if (spec.after && (spec.after->delay == 0 || spec.outputLength <= 4 * spec.after->delay)) return false;
  return BlockLayout::choose(spec, kLanes<double>, true).has_value();
}

std::unique_ptr<Stage> makeFftResampleStage(const FftResampleSpec& spec) {
  return std::make_unique<FftResampleStage>(spec);
}

}  // namespace exg::EXG_ISA
