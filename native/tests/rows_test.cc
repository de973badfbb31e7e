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
        for (const size_t to : {size_t{5}, from / 2, from * 2, from + from / 41 + 1, from / 4 + 3,
                                (from > 1000 ? 9 : 301) * from + 1}) {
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

// The band-limited periodic signal through `padded`, at sample m of `to`: a sum of Dirichlet kernels.
double dirichletSum(const std::vector<double>& padded, size_t to, size_t m) {
  const size_t from = padded.size(), band = std::min(from, to), turn = from * to;
  const double nyquist = band % 2 == 1 ? 0 : to < from ? 2 : 1;
  const auto angle = [&](size_t halfTurns) { return M_PI * (halfTurns % (2 * turn)) / turn; };
  double sum = 0;
  for (size_t n = 0; n < from; n++) {
    const size_t distance = (m * from + turn - n * to) % turn, bins = (band - 1) | 1;
    const size_t nearest = std::min(distance, turn - distance);
    const double inner = nearest == 0 ? bins : std::sin(angle(nearest * bins)) / std::sin(angle(nearest));
    sum += padded[n] * (inner + nyquist * std::cos(angle(nearest * band)));
  }
  return sum / from;
}

const Test mirroring("resampling with mirrored padding equals the direct sum", [](const InstructionSet& set) {
  constexpr size_t kPadded = 32768;
  // The last sample falls on a tick, half-way between two, and elsewhere.
  for (const size_t length : {16385, 16393, 17002, 23456, 32500}) {
    for (const size_t to : {8389, 16384, 33554}) {
      const std::vector<double> x = noise(length, 3);
      const size_t before = (kPadded - length) / 2, skip = (before * to + kPadded / 2) / kPadded;
      const size_t outputs = length * to / kPadded;
      std::vector<double> padded;
      for (size_t i = before; i > 0; i--) padded.push_back(2 * x[0] - x[i]);
      padded.insert(padded.end(), x.begin(), x.end());
      for (size_t i = 1; padded.size() < kPadded; i++) padded.push_back(2 * x.back() - x[length - 1 - i]);
      Args stage;
      stage.set("kind", "fft").set("pad", "reflect_limited").set("padBefore", before);
      stage.set("paddedLength", kPadded).set("resampledLength", to).set("skip", skip);
      stage.set("outputLength", outputs);
      const auto single = throughStage<float>(set, x, stage, {}, outputs);
      const auto precise = throughStage<double>(set, x, stage, {}, outputs);
      for (const size_t i : {size_t{0}, size_t{777}, outputs / 2, outputs - 333, outputs - 1}) {
        const std::vector<double> expected{dirichletSum(padded, to, skip + i)};
        const std::string what =
            std::to_string(length) + " to " + std::to_string(to) + " at " + std::to_string(i);
        checkClose(std::vector{single[i]}, expected, 5e-6, what + " in float32");
        checkClose(std::vector{precise[i]}, expected, 1e-10, what + " in float64");
      }
    }
  }
});

}  // namespace
}  // namespace exg::test
