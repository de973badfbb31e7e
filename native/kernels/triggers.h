#pragma once

#include <cstddef>

namespace exg::EXG_ISA {

struct TriggerCounts {
  size_t moved = 0, lost = 0;
};

// Resamples a stimulus channel as MNE does: each output takes the first non-zero value of its stretch of
// input. Where that would swallow a trigger, the trigger comes up to two samples late instead; failing that,
// it is lost.
template <typename T>
TriggerCounts resampleTriggers(const T* in, size_t length, T* out, size_t outLength);

}  // namespace exg::EXG_ISA
