// A high-pass's gain at 0 Hz is rounding noise, and its minimum-phase form depends on the logarithm of that
// noise. So this file rounds as SciPy does: the C library's sine, NumPy's order of summing, and no fused
// multiply-add.

#include "kernels/window_design.h"

#include <cmath>
#include <vector>

#include "kernels/rounded_sine.h"

namespace exg::EXG_ISA {
namespace {

// A product that the compiler cannot fuse with the sum it goes into.
double times(double a, double b) {
  volatile double rounded = a * b;
  return rounded;
}

double sinc(double x) { return x == 0 ? 1 : roundedSine(M_PI * x) / (M_PI * x); }

// By halves, with eight running sums over each block of up to 128 values.
double pairwiseSum(const double* values, size_t length) {
  if (length > 128) {
    const size_t half = length / 16 * 8;
    return pairwiseSum(values, half) + pairwiseSum(values + half, length - half);
  }
  double s[8] = {};
  const size_t whole = length - length % 8;
  for (size_t i = 0; i < whole; i++) s[i % 8] += values[i];
  double sum = ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]));
  for (size_t i = whole; i < length; i++) sum += values[i];
  return sum;
}

}  // namespace

void cosineWindow(const double (&terms)[3], size_t length, double* window) {
  if (length == 1) window[0] = 1;
  const double step = 2 * M_PI / (static_cast<double>(length) - 1);
  for (size_t i = 0; length > 1 && i < length; i++) {
    const double angle = i + 1 == length ? M_PI : times(static_cast<double>(i), step) - M_PI;
    window[i] = terms[0] + times(terms[1], roundedCosine(angle));
    if (terms[2] != 0) window[i] += times(terms[2], roundedCosine(2 * angle));
  }
}

void applySinc(double from, double to, size_t length, double* taps) {
  const double unitGainAt = from == 0 ? 0 : to == 1 ? 1 : (from + to) / 2;
  std::vector<double> weighted(length);
  for (size_t i = 0; i < length; i++) {
    const double lag = static_cast<double>(i) - (static_cast<double>(length) - 1) / 2;
    taps[i] *= times(to, sinc(to * lag)) - times(from, sinc(from * lag));
    weighted[i] = taps[i] * roundedCosine(M_PI * lag * unitGainAt);
  }
  const double gain = pairwiseSum(weighted.data(), length);
  for (size_t i = 0; i < length; i++) taps[i] /= gain;
}

}  // namespace exg::EXG_ISA
