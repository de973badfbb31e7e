#pragma once

#include <memory>
#include <vector>

#include "kernels/fir.h"
#include "kernels/rows.h"

namespace exg::EXG_ISA {

// What came of running a chain on one channel.
struct Outcome {
  Moments moments;
  double peak = 0;  // The largest magnitude held in float32.

  // Whether float32's rounding is negligible beside a standard deviation of `deviation`.
  bool isAccurateFor(double deviation) const;
  // The least such deviation.
  double leastDeviation() const;
};

// A stretch of the recording, and the stages that each of its channels goes through. See Segment in
// lib/core/rows.ts.
class Chain {
 public:
  // `filters` must outlive the chain.
  Chain(const Args& segment, const std::vector<FirSpec>& filters, size_t times);

  size_t start() const { return start_; }
  size_t length() const { return length_; }
  size_t outputLength() const { return keepLength_; }
  bool hasStages() const { return !stages_.empty(); }

  Outcome run(const Source& source, const Destination& destination, bool storesCentred, bool precise,
              const Job& job) const;

 private:
  size_t start_, length_, keepStart_ = 0, keepLength_;
  std::vector<std::unique_ptr<Stage>> stages_;
};

std::vector<FirSpec> parseFilters(const std::vector<Args>& filters);

}  // namespace exg::EXG_ISA
