#include "jobs/chain.h"

#include <algorithm>
#include <numeric>

#include "kernels/polyphase.h"
#include "kernels/resample/stage.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kLongestSignal = size_t{1} << 40;

Pad toPad(const std::string& name) {
  if (name == "reflect_limited") return Pad::kOdd;
  if (name == "mirror") return Pad::kEven;
  if (name == "edge") return Pad::kEdge;
  require(name == "constant", "unknown padding");
  return Pad::kZeros;
}

std::unique_ptr<Stage> parseStage(const Args& stage, const std::vector<FirSpec>& filters, size_t length) {
  const std::string& kind = stage.text("kind");
  if (kind == "fir") {
    require(stage.size("filter") < filters.size(), "no such filter");
    return makeFirStage(filters[stage.size("filter")], length, {0, length});
  }
  if (kind == "polyphase") {
    const size_t outputLength = stage.size("outputLength");
    require(outputLength > 0 && outputLength < kLongestSignal, "the resampler's length is out of range");
    return makePolyphaseStage(stage.size("up"), stage.size("down"), toPad(stage.text("pad")), length,
                              outputLength);
  }
  require(kind == "fft", "unknown stage");
  const FftResampleSpec spec{length,
                             stage.size("padBefore"),
                             stage.size("paddedLength"),
                             stage.size("skip"),
                             stage.size("outputLength"),
                             stage.size("resampledLength"),
                             toPad(stage.text("pad"))};
  require(
      spec.padBefore + length <= spec.paddedLength && spec.outputLength > 0 && spec.resampledLength > 0 &&
          std::max({spec.paddedLength, spec.resampledLength, spec.outputLength, spec.skip}) < kLongestSignal,
      "the resampler's lengths do not fit together");
  return makeFftResampleStage(spec);
}

// Passes on `length` samples from `start` on.
class Excerpt final : public Sink {
 public:
  Excerpt(Sink& inner, size_t start, size_t length) : inner_(inner), toSkip_(start), toPass_(length) {}

  void write(const double* samples, size_t count) override {
    const size_t skipped = std::min(toSkip_, count), passed = std::min(toPass_, count - skipped);
    toSkip_ -= skipped, toPass_ -= passed;
    inner_.write(samples + skipped, passed);
  }

 private:
  Sink& inner_;
  size_t toSkip_, toPass_;
};

}  // namespace

// Transforms in float32 are off by up to about 7e-7 of the largest value in them, and we promise 4e-5 σ.
double Outcome::leastDeviation() const { return peak / 40; }

bool Outcome::isAccurateFor(double deviation) const {
  constexpr double kSmallestNormal = 1e-25;  // With room for the transforms' scaling.
  return moments.isFinite() && leastDeviation() <= deviation && (peak == 0 || peak > kSmallestNormal);
}

std::vector<FirSpec> parseFilters(const std::vector<Args>& filters) {
  std::vector<FirSpec> specs;
  for (const Args& filter : filters) {
    const auto taps = filter.array<const double>("taps");
    require(filter.size("delay") < taps.size, "a filter's delay must lie within its taps");
    specs.push_back({{taps.begin(), taps.end()},
                     filter.size("delay"),
                     toPad(filter.text("pad")),
                     filter.size("reach"),
                     std::accumulate(taps.begin(), taps.end(), 0.0)});
  }
  return specs;
}

Chain::Chain(const Args& segment, const std::vector<FirSpec>& filters, size_t times)
    : start_(segment.size("start")),
      length_(segment.size("length")),
      keepLength_(length_),
      inputs_{0, length_} {
  require(length_ > 0 && start_ + length_ <= times, "a segment does not fit the recording");
  for (const Args& stage : segment.list("stages")) {
    stages_.push_back(parseStage(stage, filters, keepLength_));
    keepLength_ = stages_.back()->outputLength();
    const bool isOnlyFilter = stages_.size() == 1 && stage.text("kind") == "fir";
    onlyFilter_ = isOnlyFilter ? &filters[stage.size("filter")] : nullptr;
  }
  if (!segment.has("keep")) return;
  const Args& keep = segment.record("keep");
  require(keep.size("start") + keep.size("length") <= keepLength_,
          "the part to keep does not fit the segment");
  keepStart_ = keep.size("start");
  keepLength_ = keep.size("length");
}

Chain Chain::part(Stretch outputs) const {
  outputs.start += keepStart_;
  const size_t first = outputs.start - std::min(outputs.start, reach());
  Chain chain;
  chain.start_ = start_, chain.length_ = length_, chain.keepLength_ = outputs.length;
  chain.inputs_ = {first, std::min(outputs.start + outputs.length + reach(), length_) - first};
  chain.stages_.push_back(makeFirStage(*onlyFilter_, length_, outputs));
  return chain;
}

Outcome Chain::run(const Source& source, const Destination& destination, bool storesCentred, bool precise,
                   const Job& job) const {
  Outcome outcome;
  double centre = roughMean(source, inputs_.start, inputs_.length);
  const Source* input = &source;
  // What one stage hands the next, centred so that float32 holds it well.
  Scratch<char> held;
  RowSource heldSource;
  heldSource.element = precise ? Element::kFloat64 : Element::kFloat32;
  for (size_t i = 0; i + 1 < stages_.size(); i++) {
    const size_t length = stages_[i]->outputLength();
    Scratch<char> next(length * (precise ? sizeof(double) : sizeof(float)));
    centre *= stages_[i]->gainAtZeroHz();
    RowSink sink({heldSource.element, next.data(), length, length, 0}, centre, true, job);
    outcome.peak = std::max(outcome.peak, stages_[i]->apply(*input, sink, precise));
    if (!precise) outcome.peak = std::max(outcome.peak, sink.moments().deviation());
    held = std::move(next);
    heldSource.row = held.data();
    heldSource.offset = centre;
    input = &heldSource;
  }
  RowSink sink(destination, hasStages() ? centre * stages_.back()->gainAtZeroHz() : centre, storesCentred,
               job);
  Excerpt kept(sink, keepStart_, keepLength_);
  if (hasStages()) {
    outcome.peak = std::max(outcome.peak, stages_.back()->apply(*input, kept, precise));
  } else {
    copySignal(source, length_, kept);
  }
  outcome.moments = sink.moments();
  return outcome;
}

}  // namespace exg::EXG_ISA
