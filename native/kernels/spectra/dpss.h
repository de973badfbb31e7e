#pragma once

#include <cstddef>

namespace exg::EXG_ISA {

// The discrete prolate spheroidal sequence of this order, with unit norm and either sign. `halfWidth` is in
// cycles a sample. Returns the share of its energy that lies within the band.
double slepianTaper(size_t length, double halfWidth, size_t order, double* taper);

}  // namespace exg::EXG_ISA
