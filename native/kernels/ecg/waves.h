#pragma once

// Where the waves of one mean beat begin and end.

#include <array>
#include <optional>

namespace exg::EXG_ISA {

// A beat is drawn at this rate, whatever the recording's, with its R peak at kCentre.
constexpr int kTraceRate = 500, kCentre = 250, kTraceLength = 700;
using Trace = std::array<double, kTraceLength>;

constexpr int ms(int milliseconds) { return milliseconds * kTraceRate / 1000; }

// By a Gaussian of `sigma` points.
Trace smoothed(const Trace& x, int sigma);
// The waveform that has these slopes.
Trace summed(const Trace& slopes);

// A P or a T wave. `edge` is the P wave's onset or the T wave's offset, and `size` a share of the QRS swing.
struct Wave {
  int peak, edge;
  double size;
};

struct Waves {
  int qrsOnset, qrsOffset;
  std::optional<Wave> p, t;
};

// `before` and `after` are the intervals to the beats beside it, in points. Nothing for a flat line.
std::optional<Waves> findWaves(const Trace& slopes, int before, int after);

}  // namespace exg::EXG_ISA
