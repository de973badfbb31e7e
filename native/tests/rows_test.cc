#include <cmath>
#include <complex>

#include "tests/check.h"

namespace exg::test {
namespace {

// Sends three copies of `signal` through one stage, and returns the last.
template <typename T>
std::vector<T> throughStage(const InstructionSet& set, const std::vector<double>& signal, const Args& stage,
                            const std::vector<Args>& filters, size_t outTimes) {
  std::vector<T> data(signal.begin(), signal.end()), out(3 * outTimes);
  std::vector<int32_t> stored{0, 0, 0}, outRows{0, 1, 2};
  std::vector<double> gain{1, 1, 1}, offset{0, 0, 0};
  const Args rows =
      Args().set("stored", arrayOf(stored)).set("gain", arrayOf(gain)).set("offset", arrayOf(offset));
  const Args input =
      Args().set("data", arrayOf(data)).set("times", signal.size()).set("rows", std::vector{rows});
  const Args segment = Args()
                           .set("start", 0)
                           .set("length", signal.size())
                           .set("outStart", 0)
                           .set("stages", std::vector{stage});
  Args args;
  args.set("input", std::vector{input}).set("filters", filters).set("segments", std::vector{segment});
  args.set("out", arrayOf(out)).set("outRows", arrayOf(outRows)).set("outTimes", outTimes);
  run(set, "transformRows", args);
  return {out.end() - outTimes, out.end()};
}

const Test fir("filtering equals the direct sum", [](const InstructionSet& set) {
  for (const size_t length : {1, 2, 63, 1000, 20011}) {
    for (const size_t count : {1, 9, 301}) {
      const std::vector<double> x = noise(length, 1);
      std::vector<double> taps = noise(count, 2), expected(length);
      for (size_t i = 0; i < length; i++) {
        for (size_t k = 0; k < count; k++)
          expected[i] += i + count / 2 - k < length ? taps[k] * x[i + count / 2 - k] : 0;
      }
      const Args filter =
          Args().set("taps", arrayOf(taps)).set("delay", count / 2).set("pad", "constant").set("reach", 0);
      const Args stage = Args().set("kind", "fir").set("filter", 0);
      checkClose(throughStage<float>(set, x, stage, {filter}, length), expected, 3e-5, "float32");
      checkClose(throughStage<double>(set, x, stage, {filter}, length), expected, 1e-12, "float64");
    }
  }
});

const Test resampling(
    "resampling keeps the tones below both Nyquist frequencies", [](const InstructionSet& set) {
      for (const size_t from : {16, 64, 256, 1000, 4096, 32768}) {
        for (const size_t to :
             {size_t{5}, from / 2, from * 2, from + from / 41 + 1, from / 4 + 3, 9 * from + 1}) {
          const size_t highest = (std::min(from, to) - 1) / 2;
          const auto tones = [&](size_t length, bool withHigh) {
            std::vector<double> values(length);
            for (size_t i = 0; i < length; i++) {
              const auto tone = [&](size_t cycles) {
                return std::cos(2 * M_PI * (i * cycles % length) / length + cycles);
              };
              values[i] = tone(1) + tone(highest) + (withHigh ? tone(to / 2 + 1) : 0);
            }
            return values;
          };
          Args stage;
          stage.set("kind", "fft").set("pad", "edge").set("padBefore", 0).set("paddedLength", from);
          stage.set("resampledLength", to).set("skip", 0).set("outputLength", to);
          const std::vector<double> x = tones(from, to / 2 + 1 < from / 2), expected = tones(to, false);
          const std::string what = std::to_string(from) + " to " + std::to_string(to);
          checkClose(throughStage<float>(set, x, stage, {}, to), expected, 5e-6, what + " in float32");
          checkClose(throughStage<double>(set, x, stage, {}, to), expected, 1e-10, what + " in float64");
        }
      }
    });

}  // namespace
}  // namespace exg::test
