#pragma once

// A sine and cosine that give glibc's last bit, on which a minimum-phase high-pass depends. glibc's are all
// but correctly rounded, so elsewhere they are computed in pairs of doubles (Dekker 1971) and rounded once.

#include <cmath>
#include <initializer_list>

namespace exg::EXG_ISA {

#ifdef __GLIBC__

inline double roundedSine(double x) { return std::sin(x); }
inline double roundedCosine(double x) { return std::cos(x); }

#else

// The unevaluated sum high + low.
struct DoublePair {
  double high, low;

  static DoublePair sum(double a, double b) {
    const double high = a + b, fromB = high - a;
    return {high, (a - (high - fromB)) + (b - fromB)};
  }

  // `volatile` keeps the compiler from fusing the two products that must be rounded.
  static DoublePair product(double a, double b) {
    const auto upperHalf = [](double x) {
      const volatile double scaled = x * 134217729.0;
      return scaled - (scaled - x);
    };
    const volatile double high = a * b;
    const double a1 = upperHalf(a), a2 = a - a1, b1 = upperHalf(b), b2 = b - b1;
    return {high, ((a1 * b1 - high) + a1 * b2 + a2 * b1) + a2 * b2};
  }

  DoublePair operator+(DoublePair other) const {
    const DoublePair first = sum(high, other.high);
    return sum(first.high, first.low + (low + other.low));
  }

  DoublePair operator*(DoublePair other) const {
    const DoublePair first = product(high, other.high);
    return sum(first.high, first.low + (high * other.low + low * other.high));
  }

  DoublePair operator/(double divisor) const {
    const double first = high / divisor;
    return sum(first, (*this + product(-first, divisor)).high / divisor);
  }
};

// The sine of x + quarters · π/2.
inline double turnedSine(double x, int quarters) {
  if (!(std::abs(x) < 1e9)) return quarters == 0 ? std::sin(x) : std::cos(x);
  const double turns = std::round(x / (M_PI / 2));
  DoublePair angle{x, 0};
  for (const double part : {0x1.921fb54442d18p+0, 0x1.1a62633145c07p-54, -0x1.f1976b7ed8fbcp-110}) {
    const DoublePair taken = DoublePair::product(-turns, part);
    angle = angle + DoublePair{taken.high, 0} + DoublePair{taken.low, 0};
  }
  const int quadrant = (static_cast<int>(turns) + quarters) & 3;
  const int odd = quadrant % 2 == 0;

  // Taylor's series by Horner's rule. The inner terms are too small to need pairs.
  const DoublePair square = angle * DoublePair{-angle.high, -angle.low};
  DoublePair series{1, 0};
  for (int n = 20 + odd; n > 1; n -= 2) {
    const double divisor = n * (n - 1);
    if (n > 7) {
      series.high = 1 + square.high * series.high / divisor;
    } else {
      series = DoublePair{1, 0} + square * series / divisor;
    }
  }
  const double value = odd ? (series * angle).high : series.high;
  return quadrant < 2 ? value : -value;
}

inline double roundedSine(double x) { return turnedSine(x, 0); }
inline double roundedCosine(double x) { return turnedSine(x, 1); }

#endif

}  // namespace exg::EXG_ISA
