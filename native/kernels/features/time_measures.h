#pragma once

// Statistics, entropies and fractal dimensions of one channel of one epoch.

#include <cstddef>
#include <cstdint>
#include <initializer_list>

#include "runtime/job.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {

// In the order of MEASURES in lib/steps/features/time-features.ts.
enum Measure : size_t {
  kStd,
  kSkewness,
  kKurtosis,
  kLineLength,
  kZeroCrossings,
  kMobility,
  kComplexity,
  kPermutationEntropy,
  kSampleEntropy,
  kHiguchi,
  kPetrosian,
  kIqr,
  kMeasures
};

struct MeasureSettings {
  bool wanted[kMeasures];
  size_t ddof;
  bool normalizesEntropy;

  bool wantsAny(std::initializer_list<Measure> measures) const;
  size_t leastSamples() const { return wanted[kHiguchi] ? 20 : 4; }
};

// Working memory for rows of one length.
class TimeMeasures {
 public:
  TimeMeasures(size_t length, const MeasureSettings& settings, const Job& job);

  // Returns false if a sample is not finite.
  template <typename T>
  bool measure(const T* samples);

  double value(size_t measure) const { return values_[measure]; }
  // Whether the row leaves the measure undefined, so that its value is a stand-in.
  bool isUndefined(size_t measure) const { return isUndefined_[measure]; }

 private:
  void set(Measure measure, double value, double standIn = 0);
  void sort();

  size_t length_;
  const MeasureSettings& settings_;
  const Job& job_;
  Scratch<double> samples_, work_;
  Scratch<uint64_t> order_;
  double values_[kMeasures] = {};
  bool isUndefined_[kMeasures] = {};
};

}  // namespace exg::EXG_ISA
