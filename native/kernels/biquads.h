#pragma once

#include <vector>

#include "kernels/strips.h"

namespace exg::EXG_ISA {

// A cascade of second-order sections in transposed direct form II, on the channels of a frame at once.
class Biquads {
 public:
  // Rows of b0, b1, b2, 1, a1, a2, as SciPy's `sos`.
  explicit Biquads(Span<const double> sections);

  // In frames. A state of zeros is rest.
  size_t stateSize() const { return 2 * sections_.size(); }

  // Filters in place, as if the input had been `level` for ever before a state of rest. The level stays out
  // of the state, which so keeps its precision under a large offset.
  void run(Frame* samples, size_t count, Frame* state, const Frame& level) const {
    runSteps(samples, 1, count, state, level);
  }
  // The same, from the last sample to the first.
  void runBackwards(Frame* samples, size_t count, Frame* state, const Frame& level) const {
    if (count > 0) runSteps(samples + count - 1, -1, count, state, level);
  }

 private:
  struct Section {
    double b0, b1, b2, a1, a2;
    // Where b0 equals b2, as in a Butterworth filter, it is taken out as a gain. That saves two products of
    // five.
    double gain;
    bool hasUnitEnds() const { return b0 == 1 && b2 == 1; }
  };

  template <size_t kSections, bool kUnitEnds>
  static void pass(const Section* sections, Frame* samples, ptrdiff_t step, size_t count, Frame* state,
                   Frame before, Frame after);
  void runSteps(Frame* samples, ptrdiff_t step, size_t count, Frame* state, const Frame& level) const;

  std::vector<Section> sections_;
  double gainAtZeroHz_ = 1;
};

}  // namespace exg::EXG_ISA
