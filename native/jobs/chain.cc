#include "jobs/chain.h"

#include <algorithm>
#include <numeric>

#include "kernels/resample/folding.h"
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

// The inputs from `first` to `last`, and `reach` more each way, of a signal of `length`.
Stretch around(size_t first, size_t last, size_t reach, size_t length) {
  first = std::min(first, length - 1);
  const size_t start = first - std::min(first, reach);
  return {start, std::min(last + reach + 1, length) - start};
}

// Keeps one sample in `step`.
class EveryStage final : public Stage {
 public:
  EveryStage(size_t step, Stretch outputs) : step_(step), outputs_(outputs) {}

  size_t outputLength() const override { return outputs_.length; }
  double gainAtZeroHz() const override { return 1; }

  double apply(const Reader& reader, Sink& sink, bool) const override {
    alignas(64) double chunk[kChunk];
    const size_t most = (kChunk - 1) / step_ + 1;
    for (size_t done = 0; done < outputs_.length; done += most) {
      const size_t count = std::min(most, outputs_.length - done);
      reader.read((outputs_.start + done) * step_, (count - 1) * step_ + 1, chunk);
      for (size_t i = 1; i < count; i++) chunk[i] = chunk[i * step_];
      sink.write(chunk, count);
    }
    return 0;
  }

 private:
  size_t step_;
  Stretch outputs_;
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

Chain::Spec Chain::parseStage(const Args& stage, const std::vector<FirSpec>& filters, size_t length) {
  const std::string& kind = stage.text("kind");
  const auto last = [](Stretch outputs) { return outputs.start + outputs.length - 1; };
  if (kind == "fir") {
    require(stage.size("filter") < filters.size(), "no such filter");
    const FirSpec* filter = &filters[stage.size("filter")];
    const size_t reach = std::max(filter->delay, filter->taps.size() - 1 - filter->delay);
    return {length, [=](Stretch outputs) { return around(outputs.start, last(outputs), reach, length); },
            [=](Stretch outputs) { return makeFirStage(*filter, length, outputs); }, filter};
  }
  const size_t outputLength = stage.size("outputLength");
  require(outputLength > 0 && outputLength < kLongestSignal, "the resampler's length is out of range");
  if (kind == "every") {
    const size_t step = stage.size("step");
    require(step > 0 && outputLength == (length - 1) / step + 1, "the step does not fit the lengths");
    return {outputLength,
            [=](Stretch outputs) { return around(outputs.start * step, last(outputs) * step, 0, length); },
            [=](Stretch outputs) { return std::make_unique<EveryStage>(step, outputs); }};
  }
  const Pad pad = toPad(stage.text("pad"));
  if (kind == "polyphase") {
    const std::shared_ptr<const Polyphase> filter = cachedPolyphase(stage.size("up"), stage.size("down"));
    return {outputLength,
            [=](Stretch outputs) {
              return around(filter->inputOf(outputs.start), filter->inputOf(last(outputs)), filter->width(),
                            length);
            },
            [=](Stretch outputs) { return makePolyphaseStage(filter, pad, length, outputs); },
            nullptr,
            std::nullopt,
            filter,
            pad};
  }
  require(kind == "fft", "unknown stage");
  const FftResampleSpec spec{length,
                             stage.size("padBefore"),
                             stage.size("paddedLength"),
                             stage.size("skip"),
                             outputLength,
                             stage.size("resampledLength"),
                             pad};
  require(spec.padBefore + length <= spec.paddedLength && spec.resampledLength > 0 &&
              std::max({spec.paddedLength, spec.resampledLength, spec.skip}) < kLongestSignal,
          "the resampler's lengths do not fit together");
  return specOf(spec);
}

Chain::Spec Chain::specOf(const FftResampleSpec& resampling) {
  return {resampling.outputLength, nullptr, [=](Stretch) { return makeFftResampleStage(resampling); },
          nullptr, resampling};
}

void Chain::append(Spec next) {
  const Spec* const last = specs_.empty() ? nullptr : &specs_.back();
  if (last && last->filter && next.polyphase && canFold(*last->filter, *next.polyphase, last->outputLength)) {
    specs_.back() = {next.outputLength,
                     [first = last->inputsFor, second = next.inputsFor](Stretch outputs) {
                       return first(second(outputs));
                     },
                     [filter = last->filter, length = last->outputLength, next](Stretch outputs) {
                       return makeFoldingStage(*filter, next.polyphase, next.pad, length, outputs);
                     }};
    return;
  }
  std::optional<FftResampleSpec> joined;
  if (last && last->filter && next.resampling) {
    joined = next.resampling, joined->before = last->filter;
  } else if (last && last->resampling && !last->resampling->after && next.filter) {
    joined = last->resampling, joined->after = next.filter;
  }
  if (joined && takesFilters(*joined)) {
    specs_.back() = specOf(*joined);
  } else {
    specs_.push_back(std::move(next));
  }
}

Chain::Chain(const Args& segment, const std::vector<FirSpec>& filters)
    : start_(toInteger(segment.number("start"))),
      length_(segment.size("length")),
      keep_{0, length_},
      isBlank_(segment.flag("blank")),
      passesNonFinite_(segment.flag("passesNonFinite")) {
  require(length_ > 0 && length_ < kLongestSignal, "a segment does not fit the recording");
  for (const Args& stage : segment.list("stages")) {
    append(parseStage(stage, filters, keep_.length));
    keep_.length = specs_.back().outputLength;
  }
  if (segment.has("keep")) {
    const Stretch keep{segment.record("keep").size("start"), segment.record("keep").size("length")};
    require(keep.length > 0 && keep.start + keep.length <= keep_.length,
            "the part to keep does not fit the segment");
    keep_ = keep;
  }
}

Chain::Chain(const Args& segment, const std::vector<FirSpec>& filters, size_t times)
    : Chain(segment, filters) {
  build();
  const int64_t first = start_ + static_cast<int64_t>(inputs_.start);
  require(isBlank_ ? specs_.empty() : first >= 0 && static_cast<size_t>(first) + inputs_.length <= times,
          "a segment does not fit the recording");
}

std::optional<Chain::Resampling> Chain::asResampling(const Args& segment,
                                                     const std::vector<FirSpec>& filters) {
  const Chain chain(segment, filters);
  if (chain.specs_.size() != 1 || !chain.specs_[0].resampling) return std::nullopt;
  return Resampling{*chain.specs_[0].resampling, chain.keep_};
}

void Chain::build() {
  stages_.resize(specs_.size());
  inputs_ = keep_;
  for (size_t i = specs_.size(); i-- > 0;) {
    const Spec& spec = specs_[i];
    const Stretch outputs = spec.inputsFor ? inputs_ : Stretch{0, spec.outputLength};
    stages_[i] = {spec.make(outputs), outputs};
    inputs_ =
        spec.inputsFor ? spec.inputsFor(outputs) : Stretch{0, i > 0 ? specs_[i - 1].outputLength : length_};
  }
}

bool Chain::isLocal() const {
  return std::all_of(specs_.begin(), specs_.end(),
                     [](const Spec& spec) { return spec.inputsFor != nullptr; });
}

size_t Chain::leastPart() const {
  constexpr size_t kReaches = 10;
  const size_t outputs = specs_.empty() ? length_ : specs_.back().outputLength;
  Stretch inputs{outputs / 2, 1};
  for (size_t i = specs_.size(); i-- > 0;) inputs = specs_[i].inputsFor(inputs);
  const double ratio = static_cast<double>(outputs) / static_cast<double>(length_);
  return static_cast<size_t>(
      std::min(static_cast<double>(kReaches * inputs.length) * ratio, static_cast<double>(outputs)));
}

Chain Chain::part(Stretch outputs) const {
  Chain chain;
  chain.start_ = start_, chain.length_ = length_, chain.keep_ = {keep_.start + outputs.start, outputs.length};
  chain.isBlank_ = isBlank_, chain.passesNonFinite_ = passesNonFinite_;
  chain.specs_ = specs_;
  chain.build();
  return chain;
}

Outcome Chain::run(const Reader& reader, const Destination& destination, bool storesCentred, bool precise,
                   const Job& job) const {
  Outcome outcome;
  double centre = roughMean(reader, 0, inputs_.length);
  const Reader* input = &reader;
  Stretch inputs = inputs_;
  // What one stage hands the next, centred so that float32 holds it well.
  Scratch<char> held;
  RowReader heldReader;
  heldReader.element = precise ? Element::kFloat64 : Element::kFloat32;
  for (size_t i = 0; i + 1 < stages_.size(); i++) {
    const auto& [stage, outputs] = stages_[i];
    Scratch<char> next(outputs.length * (precise ? sizeof(double) : sizeof(float)));
    centre *= stage->gainAtZeroHz();
    RowSink sink({heldReader.element, next.data(), outputs.length, outputs.length, 0}, centre, true, job);
    outcome.peak = std::max(outcome.peak, stage->apply(Window(*input, inputs), sink, precise));
    if (!precise) outcome.peak = std::max(outcome.peak, sink.moments().deviation());
    held = std::move(next);
    heldReader.row = held.data();
    heldReader.offset = centre;
    input = &heldReader, inputs = outputs;
  }
  if (hasStages()) centre *= stages_.back().stage->gainAtZeroHz();
  RowSink sink(destination, centre, storesCentred, job);
  if (hasStages()) {
    Excerpt kept(sink, {keep_.start - stages_.back().outputs.start, keep_.length});
    outcome.peak = std::max(outcome.peak, stages_.back().stage->apply(Window(*input, inputs), kept, precise));
  } else {
    copySignal(reader, {0, keep_.length}, sink);
  }
  outcome.moments = sink.moments();
  return outcome;
}

void Chain::run(const Reader& reader, Sink& sink) const {
  if (!hasStages()) return copySignal(reader, {0, keep_.length}, sink);
  require(stages_.size() == 1 && stages_[0].outputs.length == keep_.length, "expected one whole stage");
  stages_[0].stage->apply(Window(reader, inputs_), sink, true);
}

}  // namespace exg::EXG_ISA
