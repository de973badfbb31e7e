#pragma once

#include <cstddef>

namespace exg::EXG_ISA {

// The symmetric window a0 + a1 cos θ + a2 cos 2θ, for θ from -π to π.
void cosineWindow(const double (&terms)[3], size_t length, double* window);

// Turns a window into the filter that passes `from` to `to`, as fractions of the Nyquist frequency. Its gain
// is 1 at zero, at the Nyquist frequency or in the middle of the band, as SciPy's firwin has it.
void applySinc(double from, double to, size_t length, double* taps);

}  // namespace exg::EXG_ISA
