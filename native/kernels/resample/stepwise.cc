#include "kernels/resample/stepwise.h"

#include <algorithm>

#include "kernels/resample/block_resampler.h"

namespace exg::EXG_ISA {
namespace {

// The steps: each end sample, each side of the seam, and then the pairs of blocks.
constexpr size_t kFirstSeamStep = 2, kFirstPairStep = 4;
constexpr size_t kAlignment = 64;

// A stretch of a signal, and the two samples through which it is reflected.
class Tile final : public Reader {
 public:
  Tile(const Reader& inner, Stretch held, size_t length, const double* ends)
      : window_(inner, held), last_(length - 1), ends_(ends) {}

  void read(size_t start, size_t count, double* out) const override {
    if (count != 1 || (start != 0 && start != last_)) return window_.read(start, count, out);
    *out = ends_[start == 0 ? 0 : 1];
  }
  const RowReader* rowsOf(size_t& start, size_t count) const override { return window_.rowsOf(start, count); }

 private:
  Window window_;
  size_t last_;
  const double* ends_;
};

template <typename T>
class Stepwise final : public StepwiseResampler {
 public:
  explicit Stepwise(const FftResampleSpec& spec) : resampler_(spec) {}

  bool fits() const { return resampler_.fits() && layout().mirror; }

  size_t stateBytes(const Destination& home) const override {
    const size_t vectors = product(layout().outputBlocks + 1, strideFor(home));
    const size_t overflow = vectors - std::min(vectors, BandStore<T>::capacityOf(home));
    return kAlignment + product(periodSize() + overflow, sizeof(ComplexVec<T>)) + numbersBytes();
  }

  size_t steps() const override { return kFirstPairStep + layout().pairs(); }

  Stretch inputsOf(size_t step) const override {
    const FftResampleSpec& spec = layout().spec;
    if (step < kFirstSeamStep) return {step * (spec.length - 1), 1};
    if (step < kFirstPairStep) {
      const Stretch side = resampler_.seam()[step - kFirstSeamStep];
      const int64_t start = side.start - resampler_.origin(), reach = spec.before ? spec.before->delay : 0;
      return reflected(start - reach, start + side.length + reach);
    }
    // The seam's block reads nothing more.
    const size_t first = 2 * (step - kFirstPairStep), end = std::min(first + 2, layout().outputBlocks);
    if (first == end) return {spec.length - 1, 1};
    const Block last = layout().block(end - 1);
    const int64_t tick = layout().shape.decimation, margin = last.margin;
    return reflected((layout().block(first).first - margin) * tick,
                     (last.first + last.count + margin) * tick);
  }

  void take(Stretch steps, const Reader& reader, Stretch held, const Channel& channel) const override {
    const State state = stateOf(channel);
    const Tile tile(reader, held, layout().spec.length, state.ends);
    const Padded padded = resampler_.pad(tile);
    const Held seam(state.seam, seamLength());
    Passes<T> passes(layout(), resampler_.split(), state.findings, {padded, seam, resampler_.origin()});
    double peak = steps.start == 0 ? 0 : *state.peak;
    for (size_t step = steps.start; step < steps.start + steps.length; step++) {
      if (step < kFirstSeamStep) {
        Window(reader, held).read(inputsOf(step).start, 1, state.ends + step);
      } else if (step < kFirstPairStep) {
        const size_t side = step - kFirstSeamStep;
        const auto sides = resampler_.seam();
        Held own(state.seam + side * sides[0].length, sides[side].length);
        peak = std::max(peak, resampler_.readSeam(side, padded, own));
      } else {
        passes.analyse(step - kFirstPairStep);
      }
    }
    *state.peak = std::max(peak, passes.peak());
  }

  double centre(const Channel& channel) const override {
    const Held centres(stateOf(channel).findings.centres, layout().outputBlocks);
    const FftResampleSpec& spec = layout().spec;
    return roughMean(centres, 0, layout().outputBlocks) * gainOf(spec.before) * gainOf(spec.after);
  }

  double finish(const Channel& channel, Sink& sink) const override {
    const State state = stateOf(channel);
    const Held nothing(nullptr, 0);
    Passes<T> passes(layout(), resampler_.split(), state.findings, {nothing, nothing, 0});
    const double peak = resampler_.finish(passes, sink);
    return std::is_same_v<T, double> ? 0 : std::max(peak, *state.peak);
  }

 private:
  struct State {
    typename Passes<T>::Findings findings;
    double *peak, *ends, *seam;
  };

  const BlockLayout& layout() const { return resampler_.layout(); }
  size_t periodSize() const { return layout().period / kLanes<T>; }
  size_t seamLength() const { return resampler_.seam()[0].length + resampler_.seam()[1].length; }
  size_t numbersBytes() const {
    return roundUp((3 + layout().blocks + seamLength()) * sizeof(double), kAlignment);
  }

  // It holds a block's inner band, or its outputs.
  size_t strideFor(const Destination& home) const {
    return std::max(divideUp(layout().cutoff() + 1, kLanes<T>),
                    divideUp(product(layout().mostOutputs(), home.width()), sizeof(ComplexVec<T>)) + 1);
  }

  // The numbers, the edge band, and the store's overflow.
  State stateOf(const Channel& channel) const {
    char* const start = channel.state + -reinterpret_cast<uintptr_t>(channel.state) % kAlignment;
    double* const at = reinterpret_cast<double*>(start);
    auto* const period = reinterpret_cast<ComplexVec<T>*>(start + numbersBytes());
    return {{period, at + 3, {channel.home, period + periodSize()}, strideFor(channel.home), true},
            at,
            at + 1,
            at + 3 + layout().blocks};
  }

  // The samples that make up [start, end) of the signal with its reflections.
  Stretch reflected(int64_t start, int64_t end) const {
    const int64_t last = layout().spec.length - 1, top = end - 1;
    const int64_t low = std::clamp<int64_t>(std::min(std::max(start, -top), 2 * last - top), 0, last);
    const int64_t high = std::clamp<int64_t>(std::max(std::min(top, 2 * last - start), -start), low, last);
    return {static_cast<size_t>(low), static_cast<size_t>(high + 1 - low)};
  }

  BlockResampler<T> resampler_;
};

template <typename T>
std::unique_ptr<StepwiseResampler> ifItFits(const FftResampleSpec& spec) {
  auto resampler = std::make_unique<Stepwise<T>>(spec);
  if (!resampler->fits()) return nullptr;
  return resampler;
}

}  // namespace

std::unique_ptr<StepwiseResampler> StepwiseResampler::make(const FftResampleSpec& spec, bool precise) {
  return precise ? ifItFits<double>(spec) : ifItFits<float>(spec);
}

}  // namespace exg::EXG_ISA
