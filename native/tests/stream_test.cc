#include <algorithm>

#include "tests/check.h"

namespace exg::test {
namespace {

constexpr size_t kTimes = 1501;

struct Setup {
  const char* name;
  Args args;
  size_t outChannels;
  bool makesMask = false;
};

// Feeds seeded int16 counts in chunks of `sizes`, each in arrays of its exact length, and returns the output
// as [times, channels]; epochs stay as they come.
template <typename In, typename Out>
std::vector<double> feed(const InstructionSet& set, Setup setup, size_t channels, bool planar,
                         const std::vector<size_t>& sizes) {
  const auto processor = set.processor(setup.name)(setup.args.set("channels", channels).set("maxBytes", 1e9));
  const std::vector<double> signal = noise(kTimes * channels, 1);
  const bool isTransposed = planar && std::string(setup.name) != "epoch";
  std::vector<double> all;
  const auto keep = [&](const std::vector<Out>& out) {
    const size_t width = setup.outChannels, times = out.size() / width;
    for (size_t k = 0; k < out.size(); k++)
      all.push_back(out[isTransposed ? k % width * times + k / width : k]);
  };
  for (size_t at = 0, turn = 0, times = 0; at < kTimes; at += times) {
    times = std::min(sizes[turn++ % sizes.size()], kTimes - at);
    std::vector<In> in(times * channels);
    std::vector<Out> out(processor->outputTimes(times) * setup.outChannels);
    std::vector<uint8_t> inMask(in.size()), outMask(out.size());
    for (size_t k = 0; k < in.size(); k++) {
      const size_t to = planar ? k % channels * times + k / channels : k;
      in[to] = static_cast<int16_t>(1000 * signal[at * channels + k]);
      inMask[to] = in[to] < 500;
    }
    const Exchange exchange{{arrayOf(in), 0, 0, planar},
                            {arrayOf(out), 0, 0, planar},
                            arrayOf(inMask),
                            setup.makesMask ? arrayOf(outMask) : Array{}};
    check(processor->process(exchange) == -1, "a finite chunk was refused");
    keep(out);
  }
  std::vector<Out> tail(processor->heldTimes() * setup.outChannels);
  processor->flush({{}, {arrayOf(tail), 0, 0, planar}, {}, {}});
  keep(tail);
  return all;
}

const Test chunking(
    "processors give the same output for odd chunks in either layout", [](const InstructionSet& set) {
      for (const size_t channels : {1, 7, 19}) {
        std::vector<double> taps = noise(3 * 13, 2), longTaps = noise(1201, 3), longerTaps = noise(4001, 4);
        std::vector<double> sections{0.2, 0.4, 0.2, 1, -0.4, 0.2}, gains(channels, 0.5);
        std::vector<int32_t> thirds(channels), zeros(channels);
        std::vector<uint8_t> ones(channels, 1);
        for (size_t c = 0; c < channels; c++) thirds[c] = static_cast<int32_t>(c % 3);
        const Args groups = Args().set("groups", arrayOf(thirds)).set("contributes", arrayOf(ones));
        const Args pairs = Args().set("plus", arrayOf(thirds)).set("minus", arrayOf(zeros));
        const Args align = Args().set("taps", arrayOf(taps)).set("length", 13).set("slots", arrayOf(thirds));
        const std::vector<Setup> setups{
            {"align", Args(align).set("railThreshold", 0), channels},
            {"align", Args(align).set("railThreshold", 900), channels, true},
            {"iir", Args().set("sections", arrayOf(sections)), channels},
            {"fir", Args().set("taps", arrayOf(taps)).set("delay", 0), channels},
            {"fir", Args().set("taps", arrayOf(longTaps)).set("delay", 600), channels},
            {"fir", Args().set("taps", arrayOf(longerTaps)).set("delay", 2000), channels},
            {"resample", Args().set("up", 3).set("down", 7).set("ratio", 3.0 / 7), channels},
            {"resample", Args().set("up", 1).set("down", 200).set("ratio", 1.0 / 200), channels},
            {"reference", groups, channels},
            {"reference", Args(groups).set("median", 1).set("skipUnreliable", 1), channels},
            {"pairs", Args(pairs).set("plusGain", arrayOf(gains)).set("minusGain", arrayOf(gains)), channels,
             true},
            {"epoch", Args().set("window", 131).set("hop", 57), channels}};
        const std::vector<size_t> odd{0, 1, 5, 31, 333};
        for (const Setup& setup : setups) {
          const auto wide = feed<double, double>(set, setup, channels, false, {kTimes});
          const auto narrow = feed<float, float>(set, setup, channels, false, {kTimes});
          check(!wide.empty(), std::string(setup.name) + " gave nothing");
          for (const bool planar : {false, true}) {
            checkClose(feed<double, double>(set, setup, channels, planar, odd), wide, 0, setup.name);
            checkClose(feed<int16_t, float>(set, setup, channels, planar, odd), narrow, 0, setup.name);
          }
        }
      }
    });

}  // namespace
}  // namespace exg::test
