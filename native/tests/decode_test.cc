#include "tests/check.h"

namespace exg::test {
namespace {

constexpr double kInt16Be = 1, kInt24Le = 2;

const Test frames("interleaved frames are decoded to picked rows", [](const InstructionSet& set) {
  for (const int channels : {1, 3, 8, 21}) {
    for (const int times : {1, 7, 129, 9000}) {
      const auto valueAt = [](int channel, int time) { return (channel * 7919 + time * 31) % 65536 - 32768; };
      std::vector<uint8_t> bytes;
      for (int i = 0; i < times * channels; i++) {
        const int value = valueAt(i % channels, i / channels);
        bytes.insert(bytes.end(), {static_cast<uint8_t>(value >> 8), static_cast<uint8_t>(value)});
      }
      bytes.shrink_to_fit();
      std::vector<int32_t> picks{channels - 1, 0};
      std::vector<double> gain{0.5, 1}, offset{3, 0}, runs{0, static_cast<double>(times), 0, kInt16Be};
      std::vector<double> out(2 * times), expected;
      for (int i = 0; i < 2 * times; i++)
        expected.push_back(valueAt(picks[i / times], i % times) * gain[i / times] + offset[i / times]);
      Args args;
      args.set("bytes", arrayOf(bytes))
          .set("channels", channels)
          .set("picks", arrayOf(picks))
          .set("runs", arrayOf(runs));
      args.set("out", arrayOf(out))
          .set("times", times)
          .set("gain", arrayOf(gain))
          .set("offset", arrayOf(offset));
      run(set, "decodeFrames", args);
      checkClose(out, expected, 0, std::to_string(channels) + " channels");
    }
  }
});

const Test records("a window is decoded from the middle of records", [](const InstructionSet& set) {
  for (const int samples : {5, 250, 100000}) {
    const auto valueAt = [](int channel, int time) {
      return (channel * 104729 + time * 997) % (1 << 24) - (1 << 23);
    };
    std::vector<uint8_t> bytes;
    for (int i = 0; i < 3 * 2 * samples; i++) {
      const int value = valueAt(i / samples % 2, i / (2 * samples) * samples + i % samples);
      for (int shift = 0; shift < 24; shift += 8) bytes.push_back(static_cast<uint8_t>(value >> shift));
    }
    bytes.shrink_to_fit();
    const int start = samples + 2, times = 2 * samples - 2;
    std::vector<double> gain{1}, offset{0}, rowOffsets{3.0 * samples},
        runs{0, 3, static_cast<double>(-start)}, expected;
    std::vector<float> out(times);
    for (int i = 0; i < times; i++) expected.push_back(valueAt(1, start + i));
    Args args;
    args.set("bytes", arrayOf(bytes))
        .set("encoding", kInt24Le)
        .set("recordBytes", 6 * samples)
        .set("recordSamples", samples);
    args.set("rowOffsets", arrayOf(rowOffsets)).set("runs", arrayOf(runs));
    args.set("out", arrayOf(out))
        .set("times", times)
        .set("gain", arrayOf(gain))
        .set("offset", arrayOf(offset));
    run(set, "decodeRecords", args);
    checkClose(out, expected, 0, std::to_string(samples) + " samples a record");
  }
});

}  // namespace
}  // namespace exg::test
