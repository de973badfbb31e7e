#include "kernels/spectra/morlet.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/spectra/any_fft.h"

namespace exg::EXG_ISA {

// Decimating in time is folding the spectrum, which shortens the inverse transform. Only the small factors of
// `decim` are taken that way, so that the forward transform stays quick.
MorletBank::MorletBank(size_t times, size_t decim, size_t wavelets, size_t longestReach)
    : times_(times),
      decim_(decim),
      folds_(std::gcd(decim, size_t{64 * 9 * 25})),
      inverse_(quickLength(divideUp(times + longestReach, folds_))),
      forward_(inverse_.length() * folds_),
      responses_(product(wavelets, length())) {}

void MorletBank::setWavelet(size_t index, const Wavelet& wavelet) {
  const size_t n = length();
  const double turn = 2 * M_PI * wavelet.freq;
  const double offset = wavelet.hasZeroMean ? std::exp(-0.5 * std::pow(turn * wavelet.sigma, 2)) : 0;
  // The even real part and the odd imaginary part share one real transform.
  const Scratch<double> parts(n);
  std::fill_n(parts.data(), n, 0.0);
  double energy = 0;
  for (size_t i = 0; i <= wavelet.reach; i++) {
    const double envelope = std::exp(-0.5 * std::pow(i / wavelet.sigma, 2));
    const double even = (std::cos(turn * i) - offset) * envelope, odd = std::sin(turn * i) * envelope;
    parts[i] = even + odd;
    parts[(n - i) % n] = even - odd;
    energy += (i ? 2 : 1) * (even * even + odd * odd);
  }
  const RealFft fft(n);
  fft.forward(parts.data());
  // MNE's wavelets have the norm √2.
  const double scale = std::sqrt(2 / energy) / n;
  for (size_t k = 0; k < n; k++) {
    const Complex<double> bin = fft.bin(parts.data(), k);
    responses_[index * n + k] = (bin.r - bin.i) * scale;
  }
}

void MorletBank::transform(const RowLanes& rows, ComplexVec<double>* spectrum) const {
  rows.read(0, times_, [&](size_t i, Lanes samples) { spectrum[i] = {samples, Lanes{}}; });
  std::fill(spectrum + times_, spectrum + length(), ComplexVec<double>{});
  forward_.forward(spectrum);
}

void MorletBank::convolve(const ComplexVec<double>* spectrum, size_t index,
                          ComplexVec<double>* result) const {
  const double* response = &responses_[index * length()];
  const size_t n = inverse_.length(), end = length();
  for (size_t k = 0; k < n; k++) {
    ComplexVec<double> sum{spectrum[k].r * response[k], spectrum[k].i * response[k]};
    for (size_t j = k + n; j < end; j += n)
      sum = {sum.r + spectrum[j].r * response[j], sum.i + spectrum[j].i * response[j]};
    result[k] = sum;
  }
  inverse_.inverse(result);
  const size_t stride = decim_ / folds_;
  for (size_t i = 1; stride > 1 && i * decim_ < times_; i++) result[i] = result[i * stride];
}

}  // namespace exg::EXG_ISA
