// The tapers are the eigenvectors of a tridiagonal matrix (Slepian 1978, equation 14). Each is even or odd,
// so half of the matrix decides it.

#include "kernels/spectra/dpss.h"

#include <algorithm>
#include <cmath>

#include "kernels/simd.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t L = kLanes<double>, kShifts = 2 * L;

struct HalfMatrix {
  size_t length;
  double cosine;
  bool isOdd;

  size_t rows() const { return (length + !isOdd) / 2; }
  double diagonal(double i) const {
    const double fromCentre = (length - 1.0 - 2 * i) / 2;
    return fromCentre * fromCentre * cosine;
  }
  // Between rows i - 1 and i.
  double coupling(double i) const { return i * (length - i) / 2; }

  // How many eigenvalues lie above each shift: the positive pivots (Sturm).
  void countAbove(const double* shifts, double* counts) const {
    Vec<double> pivots[2] = {splat(1.0), splat(1.0)}, above[2] = {};
    for (size_t i = 0, last = rows() - 1; i <= last; i++) {
      double entry = diagonal(i), square = coupling(i) * coupling(i);
      // The last row meets its mirror image.
      if (i == last && length % 2 == 0) entry += isOdd ? -coupling(i + 1) : coupling(i + 1);
      if (i == last && length % 2 == 1 && !isOdd) square *= 2;
      for (size_t j = 0; j < 2; j++) {
        // A zero pivot makes the next one -∞, and the count stays right.
        pivots[j] = (entry - load(shifts + j * L)) - square / pivots[j];
        above[j] += pivots[j] >= 0 ? splat(1.0) : Vec<double>{};
      }
    }
    for (size_t j = 0; j < 2; j++) store(counts + j * L, above[j]);
  }

  // The eigenvalue that has `rank` others above it.
  double eigenvalue(size_t rank) const {
    const double bound = 0.25 * length * length + 1;
    double low = -bound, high = bound, shifts[kShifts], counts[kShifts];
    for (bool isFirst = true; high - low > bound * 0x1p-52; isFirst = false) {
      for (size_t j = 0; j < kShifts; j++) {
        // The wanted ones crowd at the top, so the first pass closes in on it geometrically.
        shifts[j] = isFirst ? high - std::pow(bound, 1 - static_cast<double>(j) / kShifts)
                            : low + (high - low) * (j + 1) / (kShifts + 1);
      }
      countAbove(shifts, counts);
      size_t j = 0;
      for (; j < kShifts && counts[j] > rank; j++) low = shifts[j];
      if (j < kShifts) high = shifts[j];
    }
    return (low + high) / 2;
  }
};

// The taper is also an eigenvector of the band's sinc kernel, so one row of that gives its concentration.
double concentration(const double* taper, size_t length, double halfWidth) {
  const auto isSmaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
  const size_t peak = std::max_element(taper, taper + length, isSmaller) - taper;
  double sum = 0;
  for (size_t i = 0; i < length; i++) {
    const double angle = M_PI * (static_cast<double>(i) - peak);
    sum += taper[i] * (i == peak ? 2 * halfWidth : std::sin(2 * halfWidth * angle) / angle);
  }
  return std::clamp(sum / taper[peak], 0.0, 1.0);
}

}  // namespace

double slepianTaper(size_t length, double halfWidth, size_t order, double* taper) {
  const HalfMatrix matrix{length, std::cos(2 * M_PI * halfWidth), order % 2 == 1};
  const double value = matrix.eigenvalue(order / 2);
  // A taper grows from the edge inwards, so the recurrence is stable in that direction.
  std::fill_n(taper, length, 0.0);
  taper[0] = 1;
  for (size_t i = 0, live = 0; i + 1 < matrix.rows(); i++) {
    const double before = i ? matrix.coupling(i) * taper[i - 1] : 0;
    taper[i + 1] = ((value - matrix.diagonal(i)) * taper[i] - before) / matrix.coupling(i + 1);
    if (std::abs(taper[i + 1]) < 0x1p200) continue;
    for (size_t j = live; j <= i + 1; j++) taper[j] *= 0x1p-200;
    for (; std::abs(taper[live]) < 0x1p-200; live++) taper[live] = 0;
  }
  for (size_t i = 0; i < length / 2; i++) taper[length - 1 - i] = matrix.isOdd ? -taper[i] : taper[i];
  const double scale = 1 / std::sqrt(dot(taper, taper, length));
  for (size_t i = 0; i < length; i++) taper[i] *= scale;
  return concentration(taper, length, halfWidth);
}

}  // namespace exg::EXG_ISA
