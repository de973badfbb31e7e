#include "kernels/polynomial.h"

#include <cmath>

namespace exg::EXG_ISA {

std::vector<double> fitPolynomial(size_t degree, const std::function<double(double)>& f) {
  const size_t n = degree + 1;
  std::vector<double> nodes(n), c(n);
  for (size_t i = 0; i < n; i++) {
    nodes[i] = std::cos(M_PI * (i + 0.5) / n);
    c[i] = f(nodes[i]);
  }
  // Björck and Pereyra: divided differences, then from Newton's form to powers.
  for (size_t k = 0; k < degree; k++) {
    for (size_t i = degree; i > k; i--) c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - k - 1]);
  }
  for (size_t k = degree; k-- > 0;) {
    for (size_t i = k; i < degree; i++) c[i] -= nodes[k] * c[i + 1];
  }
  return c;
}

double besselI0(double x) {
  double sum = 1, term = 1;
  for (double k = 1; term > 1e-17 * sum; k++) {
    term *= x * x / (4 * k * k);
    sum += term;
  }
  return sum;
}

}  // namespace exg::EXG_ISA
