#include "kernels/resample/stage.h"

#include <algorithm>

#include "kernels/lazy_plan.h"
#include "kernels/resample/block_resampler.h"
#include "runtime/plan_cache.h"
#include "runtime/scratch.h"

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

  double resample(const Source& padded, Sink& sink) const {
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
  explicit FftResampleStage(const FftResampleSpec& spec) : spec_(spec), single_(spec), double_(spec) {}

  size_t outputLength() const override { return spec_.outputLength; }
  double gainAtZeroHz() const override { return 1; }

  double apply(const Source& source, Sink& sink, bool precise) const override {
    const Padded padded(source, spec_.length, spec_.padBefore, spec_.pad, spec_.paddedLength);
    if (!precise && single_.fit()) return single_.resample(padded, sink);
    if (double_.fit()) {
      double_.resample(padded, sink);
    } else {
      // A constant passes unchanged, so it can stay out of the transforms.
      directly(padded, roughMean(source, 0, spec_.length), sink);
    }
    return 0;
  }

 private:
  // For short signals, and the awkward padded lengths that an explicit npad gives.
  void directly(const Source& padded, double centre, Sink& sink) const {
    const size_t from = spec_.paddedLength, to = spec_.resampledLength, band = std::min(from, to);
    const Scratch<double> data(std::max(from, to));
    for (size_t at = 0; at < from; at += kChunk) padded.read(at, std::min(kChunk, from - at), &data[at]);
    for (size_t i = 0; i < from; i++) data[i] = (data[i] - centre) / static_cast<double>(from);
    forward_.get([&] { return cachedPlan<RealFft>(keyOf(&from, 1), from); }).forward(data.data());
    if (band % 2 == 0) data[band - 1] *= to < from ? 2 : 0.5;
    std::fill(data.data() + band, data.data() + to, 0.0);
    inverse_.get([&] { return cachedPlan<RealFft>(keyOf(&to, 1), to); }).inverse(data.data());
    double chunk[kChunk];
    for (size_t done = 0; done < spec_.outputLength;) {
      const size_t at = (spec_.skip + done) % to,
                   count = std::min({kChunk, spec_.outputLength - done, to - at});
      for (size_t i = 0; i < count; i++) chunk[i] = data[at + i] + centre;
      sink.write(chunk, count);
      done += count;
    }
  }

  FftResampleSpec spec_;
  Blocks<float> single_;
  Blocks<double> double_;
  LazyPlan<RealFft> forward_, inverse_;
};

}  // namespace

std::unique_ptr<Stage> makeFftResampleStage(const FftResampleSpec& spec) {
  return std::make_unique<FftResampleStage>(spec);
}

}  // namespace exg::EXG_ISA
