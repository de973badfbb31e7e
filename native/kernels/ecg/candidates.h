#pragma once

// The first half of QRS detection: the peaks of a slope envelope, each of which may be a beat.

#include <array>
#include <vector>

#include "kernels/biquads.h"

namespace exg::EXG_ISA {

// Seconds. No two beats are closer.
constexpr double kRefractory = 0.2;

struct Extremum {
  size_t sample;
  double size;  // From the local baseline.
};

struct Candidate {
  double time;    // Seconds from the start of the segment.
  double height;  // Of the envelope.
  double slope;   // The steepest of the waveform.
  Extremum top, bottom;
};

// The waveform around a candidate.
struct Outline {
  // Centred on the tip, less its straight line, in units of the candidate's swing.
  std::array<float, 17> shape;
  // Where a beat has its P wave and its T wave: the waveform's swing, and the envelope's highest.
  double pSwing, tSwing, pHeight, tHeight;
};

// From the lowest to the highest of the waveform. A wide beat has little slope, but as much swing as any.
inline double swingOf(const Candidate& peak) { return peak.top.size + peak.bottom.size; }

struct Survey {
  std::vector<Candidate> candidates;
  // One for each candidate, or none.
  std::vector<Outline> outlines;
  // The envelope's lower quartile in each second.
  std::vector<double> floors;
  // The seconds of the segment that lie before the first of `floors`.
  double skipped = 0;
};

// Surveys a segment piece by piece, so that memory does not grow with its length.
class QrsSurveyor {
 public:
  // `qrsBand` leads to the envelope, and `waveBand` keeps the waveform.
  QrsSurveyor(double sfreq, Span<const double> qrsBand, Span<const double> waveBand, bool drawsOutlines);

  size_t pieces(size_t length) const;
  Survey survey(const Array& segment, size_t piece) const;

 private:
  struct Rows;

  size_t samples(double seconds) const;
  void findCandidates(const Rows& block, Survey& survey) const;
  void findFloors(const Rows& block, Survey& survey) const;
  void describe(const Rows& block, size_t at, Survey& survey) const;
  Outline outline(const Rows& block, size_t tip, double swing) const;

  double sfreq_;
  bool drawsOutlines_;
  Biquads qrsBand_, waveBand_;
  size_t second_, block_, margin_;
};

}  // namespace exg::EXG_ISA
