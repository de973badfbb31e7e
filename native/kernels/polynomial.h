#pragma once

#include <functional>
#include <vector>

namespace exg::EXG_ISA {

// The polynomial through `f` at the Chebyshev nodes of [-1, 1], as coefficients from the constant up.
std::vector<double> fitPolynomial(size_t degree, const std::function<double(double)>& f);

// The modified Bessel function I0.
double besselI0(double x);

}  // namespace exg::EXG_ISA
