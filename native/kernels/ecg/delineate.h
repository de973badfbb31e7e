#pragma once

// The wave boundaries of a few beats in a row.

#include <array>
#include <optional>
#include <vector>

#include "runtime/args.h"

namespace exg::EXG_ISA {

// In samples: the R peak's place in the segment, and the intervals to the beats beside it.
struct Heartbeat {
  size_t peak, before, after;
};

// The samples of the P onset, the QRS onset and offset, and the T offset.
using Boundaries = std::array<std::optional<size_t>, 4>;

std::vector<Boundaries> delineate(const Array& segment, double sfreq, const std::vector<Heartbeat>& beats);

}  // namespace exg::EXG_ISA
