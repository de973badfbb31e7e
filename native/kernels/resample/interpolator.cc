#include "kernels/resample/interpolator.h"

#include <array>
#include <cmath>

#include "kernels/polynomial.h"

namespace exg::EXG_ISA {

namespace {

template <typename V>
EXG_INLINE V smaller(V a, V b) {
  return a < b ? a : b;
}

}  // namespace

template <typename T>
double Interpolator<T>::shapeParameter() {
  const double scaled = kWidth * (1 - 0.5 / kOversampling);
  return M_PI * std::sqrt(scaled * scaled - 0.8);
}

template <typename T>
Interpolator<T>::Interpolator(size_t step, size_t unit, size_t count) : pitch_(roundUp(count, kLanes<T>)) {
  if (step == unit) return;
  // Each tap is a polynomial in the position's fraction, which is far cheaper than the Bessel function.
  constexpr size_t kDegree = 14;
  static const auto fits = [] {
    const double width = kWidth, beta = shapeParameter();
    // Plain data, so that nothing is torn down under a running thread at exit.
    std::array<std::array<double, kWidth>, kDegree + 1> terms;
    for (size_t tap = 0; tap < kWidth; tap++) {
      const std::vector<double> fit = fitPolynomial(kDegree, [&](double t) {
        const double x = (width - 1 - 2 * static_cast<double>(tap) + t) / width;
        return besselI0(beta * std::sqrt(1 - x * x)) / besselI0(beta);
      });
      for (size_t d = 0; d <= kDegree; d++) terms[d][tap] = fit[d];
    }
    return terms;
  }();
  weights_.resize(pitch_);
  size_t whole = 0, rest = 0;
  for (Weights& weights : weights_) {
    const double t = 2 * static_cast<double>(rest) / static_cast<double>(unit) - 1;
    double sums[kWidth] = {};
    for (size_t d = kDegree + 1; d-- > 0;) {
      for (size_t tap = 0; tap < kWidth; tap++) sums[tap] = sums[tap] * t + fits[d][tap];
    }
    weights.first = static_cast<uint32_t>(whole);
    for (size_t tap = 0; tap < kWidth; tap++) weights.taps[tap] = static_cast<T>(sums[tap]);
    whole += (rest + step) / unit;
    rest = (rest + step) % unit;
  }
}

template <typename T>
double Interpolator<T>::correction(double frequency) const {
  if (weights_.empty()) return 1;
  static const double beta = shapeParameter(), peak = besselI0(beta);
  const double turn = M_PI * kWidth * frequency, root = std::sqrt(beta * beta - turn * turn);
  return peak * root / (kWidth * std::sinh(root));
}

template <typename T>
double Interpolator<T>::interpolate(const ComplexVec<T>* signals, T* out) const {
  constexpr size_t L = kLanes<T>;
  const size_t pitch = pitch_;
  const Weights* weights = weights_.empty() ? nullptr : weights_.data();
  Vec<T> high{}, low{};
  for (size_t done = 0; done < pitch; done += L) {
    ComplexVec<T> square[L];
    for (size_t i = 0; i < L && weights; i++, weights++) {
      const ComplexVec<T>* window = signals + weights->first;
      ComplexVec<T> sums[2] = {};
#pragma GCC unroll 16
      for (size_t tap = 0; tap < kWidth; tap++) {
        sums[tap % 2].r += window[tap].r * weights->taps[tap];
        sums[tap % 2].i += window[tap].i * weights->taps[tap];
      }
      square[i] = sums[0] + sums[1];
      const ComplexVec<T>& middle = window[kWidth / 2];
      high = larger(high, larger(middle.r, middle.i));
      low = smaller(low, smaller(middle.r, middle.i));
    }
    transposeComplex(weights ? square : signals + done, square);
    for (size_t lane = 0; lane < L; lane++) {
      store(out + lane * pitch + done, square[lane].r);
      store(out + (L + lane) * pitch + done, square[lane].i);
    }
  }
  // Measured: only the inverse transform rounds these, and the kernel takes some of that off again.
  constexpr double kShare = 0.35;
  return kShare * largestLane(larger(high, -low)) / correction(0);
}

template class Interpolator<float>;
template class Interpolator<double>;

}  // namespace exg::EXG_ISA
