#include "kernels/convolver.h"

#include <algorithm>
#include <cmath>

#include "kernels/butterfly.h"

namespace exg::EXG_ISA {
namespace {

std::vector<Complex<double>> responseOf(std::vector<double> taps, size_t length) {
  taps.resize(length);
  const RealFft real(length);
  real.forward(taps.data());
  std::vector<Complex<double>> response(length);
  for (size_t k = 0; k < length; k++) response[k] = real.bin(taps.data(), k);
  return response;
}

// The last radix, the filter's gains, and that radix's inverse.
template <typename T>
void weighSquares(ComplexVec<T>* blocks, size_t vectors, const ComplexVec<T>* factors) {
  constexpr size_t L = kLanes<T>;
  for (size_t k = 0; k < vectors; k += L) {
    const ComplexVec<T>*twiddles = factors + 2 * k, *response = twiddles + L;
    ComplexVec<T> x[L];
    transposeComplex(blocks + k, x);
#pragma GCC unroll 16
    for (size_t j = 1; j < L; j++) x[j] = x[j] * twiddles[j];
    butterfly<true>(x);
#pragma GCC unroll 16
    for (size_t j = 0; j < L; j++) x[j] = x[j] * response[j];
    butterfly<false>(x);
#pragma GCC unroll 16
    for (size_t j = 1; j < L; j++) x[j] = x[j].timesConjugate(twiddles[j]);
    transposeComplex(x, x);
#pragma GCC unroll 16
    for (size_t j = 0; j < L; j++) blocks[k + j] = x[j];
  }
}

}  // namespace

template <typename T>
Convolver<T>::Convolver(const std::vector<double>& taps, size_t length)
    : Convolver(responseOf(taps, length)) {}

template <typename T>
Convolver<T>::Convolver(const std::vector<Complex<double>>& response)
    : fft_(response.size() / kLanes<T>), factors_(2 * fft_.length()) {
  constexpr size_t L = kLanes<T>;
  const UnitRoots roots(length());
  const double scale = 1 / static_cast<double>(length());
  for (size_t k = 0; k < fft_.length(); k++) {
    const size_t slot = fft_.slotOf(k), lane = slot % L;
    ComplexVec<T>* square = &factors_[2 * (slot - lane)];
    for (size_t j = 0; j < L; j++) {
      const Complex<double> gain = response[k + j * fft_.length()];
      setLane<T>(square[j], lane, roots(j * k));
      setLane<T>(square[L + j], lane, {gain.r * scale, gain.i * scale});
    }
  }
}

template <typename T>
size_t Convolver<T>::bestLength(size_t taps, size_t samples) {
  constexpr size_t L = kLanes<T>;
  // Beside the two transforms: filling, the last radix and draining, and what a pair of blocks costs at any
  // length.
  constexpr double kOtherPasses = 8, kFixedCost = 300;
  size_t best = 0;
  double leastCost = INFINITY;
  const size_t least = divideUp(taps, L * L), most = std::max<size_t>(8 * least, 1280 / L);
  for (size_t squares = smoothLength(least); squares <= most; squares = smoothLength(squares + 1)) {
    const size_t length = squares * L * L;
    const double each =
        static_cast<double>(length / L) * (2 * scrambledFftCost(length / L) + kOtherPasses) + kFixedCost;
    const double cost = static_cast<double>(divideUp(samples, 2 * (length - taps + 1))) * each;
    if (cost < leastCost) best = length, leastCost = cost;
  }
  return best;
}

template <typename T>
void Convolver<T>::convolve(ComplexVec<T>* blocks) const {
  fft_.forward(blocks);
  weighSquares<T>(blocks, fft_.length(), factors_.data());
  fft_.inverse(blocks);
}

template class Convolver<float>;
template class Convolver<double>;

}  // namespace exg::EXG_ISA
