#pragma once

#include <memory>
#include <vector>

#include "kernels/signal.h"

namespace exg::EXG_ISA {

// Resampling by up / down with the filter of scipy.signal.resample_poly: a sinc with ten zeros each side,
// under a Kaiser window of shape 5. Output j lies at input j × down / up, so nothing is shifted.
class Polyphase {
 public:
  static constexpr size_t kLargestFactor = size_t{1} << 53;

  Polyphase(size_t up, size_t down);

  size_t up() const { return up_; }
  size_t down() const { return down_; }

  // Output j takes `width()` inputs from floor(j × down / up) - `reach()` on. Of those, the ones more than
  // `reach()` + 1 past that floor have no weight, but must be finite.
  size_t reach() const { return reach_; }
  size_t width() const { return width_; }
  size_t inputOf(size_t output) const;
  size_t phaseOf(size_t output) const;
  // How many outputs lie before an input.
  size_t outputsBefore(size_t input) const;

  // The weights of an output with that phase. `room` has `width()`
  // values.
  const double* weights(size_t phase, double* room) const;

  // How many outputs `run` likes to make at once.
  size_t batch() const { return batch_; }
  // How many finite values must follow the inputs that `run` needs.
  size_t slack() const { return bands_.empty() ? 0 : bandWidth_; }
  // Outputs [first, first + count). `inputs` begins with the first input of output `first`.
  void run(const double* inputs, size_t first, size_t count, double* out) const;

  size_t bytes() const { return (table_.size() + bands_.size()) * sizeof(double); }

 private:
  static constexpr size_t kPieces = 16, kDegree = 7;

  void makeBands();
  void runBands(const double* inputs, size_t first, size_t count, double* out) const;

  size_t up_, down_, half_, reach_, width_, batch_;
  // Each phase's weights or, where there are too many phases to list, polynomials in the phase.
  bool isListed_;
  std::vector<double> table_;
  // Where the phases repeat soon: for each, the weights of a vector of outputs from there on, as
  // [bandWidth_, lanes]. The same band serves again `period_` outputs later.
  std::vector<double> bands_;
  size_t bandWidth_ = 0, period_ = 0;
};

std::shared_ptr<const Polyphase> cachedPolyphase(size_t up, size_t down);

// Resamples `length` samples, and gives only `outputs`.
std::unique_ptr<Stage> makePolyphaseStage(std::shared_ptr<const Polyphase> filter, Pad pad, size_t length,
                                          Stretch outputs);

}  // namespace exg::EXG_ISA
