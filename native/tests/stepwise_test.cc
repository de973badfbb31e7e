// The stepwise jobs keep a state whose layout depends on the instruction set, so no recording can replay
// them.

#include <algorithm>

#include "tests/check.h"

namespace exg::test {
namespace {

constexpr size_t kPadded = 65536, kWindow = 333;

// One row through a filter, the resampler and a filter, into epochs.
template <typename T>
class Run {
 public:
  Run(const InstructionSet& set, size_t length, size_t to)
      : set_(set), signal_(noise(length, 5)), taps_(noise(201, 6)) {
    for (size_t k = 0; k < 100; k++) taps_[200 - k] = taps_[k];
    const size_t before = (kPadded - length) / 2, outputs = length * to / kPadded;
    out_.resize(outputs / kWindow * kWindow);
    const Args fir = Args().set("kind", "fir").set("filter", 0);
    Args fft;
    fft.set("kind", "fft")
        .set("pad", "reflect_limited")
        .set("padBefore", before)
        .set("paddedLength", kPadded);
    fft.set("resampledLength", to)
        .set("skip", (before * to + kPadded / 2) / kPadded)
        .set("outputLength", outputs);
    segment_.set("start", 0)
        .set("length", length)
        .set("outStart", 0)
        .set("stages", std::vector{fir, fft, fir});
  }

  std::vector<T> whole() {
    run(set_, "transformRows",
        shared().set("input", inputOf(signal_)).set("segments", std::vector{segment_}));
    return out_;
  }

  // Each step gets exactly the samples that it asked for, but for `missing` at their end.
  std::vector<T> stepwise(size_t missing = 0, size_t missingState = 0) {
    std::fill(out_.begin(), out_.end(), T(0));
    std::vector<double> sizes(2), inputs(1000), measures(4);
    run(set_, "planStepwise", shared().set("sizes", arrayOf(sizes)).set("inputs", arrayOf(inputs)));
    check(sizes[0] > 0 && sizes[0] <= 500, "the plan has no steps, or too many");
    std::vector<uint8_t> states(static_cast<size_t>(sizes[1]) - missingState);
    for (size_t step = 0; step < sizes[0]; step++) {
      const size_t start = inputs[2 * step], length = std::max<double>(inputs[2 * step + 1] - missing, 1);
      std::vector<double> tile(&signal_[start], &signal_[start] + length);
      Args args = shared().set("states", arrayOf(states)).set("input", inputOf(tile)).set("column", 0);
      args.set("firstStep", step).set("steps", 1).set("start", start).set("length", length);
      run(set_, "stepStepwise", args);
    }
    run(set_, "finishStepwise", shared().set("states", arrayOf(states)).set("measures", arrayOf(measures)));
    return out_;
  }

 private:
  std::vector<Args> inputOf(std::vector<double>& samples) {
    const Args rows =
        Args().set("stored", arrayOf(row_)).set("gain", arrayOf(gain_)).set("offset", arrayOf(offset_));
    return {Args().set("data", arrayOf(samples)).set("times", samples.size()).set("rows", std::vector{rows})};
  }

  Args shared() {
    const Args filter =
        Args().set("taps", arrayOf(taps_)).set("delay", 100).set("pad", "reflect_limited").set("reach", 200);
    Args args;
    args.set("filters", std::vector{filter}).set("segment", std::vector{segment_}).set("out", arrayOf(out_));
    return args.set("outRows", arrayOf(row_)).set("window", kWindow).set("precise", sizeof(T) == 8);
  }

  const InstructionSet& set_;
  std::vector<double> signal_, taps_, gain_{1}, offset_{0};
  std::vector<int32_t> row_{0};
  std::vector<T> out_;
  Args segment_;
};

template <typename T>
void checkAgrees(const InstructionSet& set, size_t length, size_t to) {
  Run<T> run(set, length, to);
  const std::vector<T> whole = run.whole();
  checkClose(run.stepwise(), {whole.begin(), whole.end()}, sizeof(T) == 8 ? 1e-11 : 1e-4,
             std::to_string(length) + " to " + std::to_string(to));
}

const Test agrees("resampling stepwise equals resampling at once", [](const InstructionSet& set) {
  for (const size_t length : {32769, 41003, 64000}) {
    for (const size_t to : {26214, 32768, 150001}) {
      checkAgrees<float>(set, length, to);
      checkAgrees<double>(set, length, to);
    }
  }
});

const Test refuses("a short tile or state is refused", [](const InstructionSet& set) {
  for (const size_t missing : {0, 1}) {
    try {
      Run<float>(set, 41003, 26214).stepwise(missing, 1 - missing);
    } catch (const Error&) {
      continue;
    }
    check(false, "it was accepted");
  }
});

}  // namespace
}  // namespace exg::test
