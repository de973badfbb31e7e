#pragma once

#include <algorithm>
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

  // Whether it is one filter and nothing else, so that `part` works.
  bool isLocal() const { return onlyFilter_ != nullptr; }
  // The samples that each output depends on, either way.
  size_t reach() const {
    return std::max(onlyFilter_->delay, onlyFilter_->taps.size() - 1 - onlyFilter_->delay);
  }
  // The chain that gives just these of its outputs.
  Chain part(Stretch outputs) const;

  size_t start() const { return start_; }
  size_t length() const { return length_; }
  size_t outputLength() const { return keepLength_; }
  // The samples that it reads, counted from `start`.
  Stretch inputs() const { return inputs_; }
  bool hasStages() const { return !stages_.empty(); }

  Outcome run(const Source& source, const Destination& destination, bool storesCentred, bool precise,
              const Job& job) const;

 private:
  Chain() = default;
  size_t start_, length_, keepStart_ = 0, keepLength_;
  Stretch inputs_;
  const FirSpec* onlyFilter_ = nullptr;
  std::vector<std::unique_ptr<Stage>> stages_;
};

std::vector<FirSpec> parseFilters(const std::vector<Args>& filters);

}  // namespace exg::EXG_ISA
