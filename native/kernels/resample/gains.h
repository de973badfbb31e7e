#pragma once

#include <cstddef>
#include <vector>

namespace exg::EXG_ISA {

// The gains of symmetric taps, with their delay taken out, at the first `count` multiples of `step` / `unit`
// cycles a sample.
std::vector<double> zeroPhaseGains(const std::vector<double>& taps, size_t step, size_t unit, size_t count);

}  // namespace exg::EXG_ISA
