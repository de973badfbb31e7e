#include "kernels/resample/gains.h"

#include <algorithm>
#include <cmath>

#include "kernels/ordered_fft.h"

namespace exg::EXG_ISA {

// The chirp z-transform (Rabiner, Schafer and Rader 1969): 2nk = n² + k² - (k - n)² makes the sums over the
// taps one convolution. The gain is twice the real part of the later half's sum, less the middle tap.
std::vector<double> zeroPhaseGains(const std::vector<double>& taps, size_t step, size_t unit, size_t count) {
  constexpr size_t L = kLanes<double>;
  const size_t middle = taps.size() / 2;
  std::vector<Complex<double>> chirp(std::max(count, middle + 1));
  for (size_t n = 0; n < chirp.size(); n++) {
    __extension__ const auto halfTurns = static_cast<unsigned __int128>(n * n) * step % (2 * unit);
    const double angle =
        M_PI * static_cast<double>(static_cast<size_t>(halfTurns)) / static_cast<double>(unit);
    chirp[n] = {std::cos(angle), std::sin(angle)};
  }

  const OrderedFft<double> fft(orderedLength(count + middle, L));
  std::vector<ComplexVec<double>> a(fft.vectors()), b(a), bins(a);
  const auto set = [](auto& signal, size_t n, Complex<double> z) {
    setLane<double>(signal[n / L], n % L, z);
  };
  for (size_t n = 0; n <= middle; n++) {
    set(a, n, Complex<double>{taps[middle + n], 0}.timesConjugate(chirp[n]));
    if (n > 0) set(b, fft.length() - n, chirp[n]);
  }
  for (size_t k = 0; k < count; k++) set(b, k, chirp[k]);
  fft.forward(a.data(), bins.data());
  fft.forward(b.data(), a.data());
  for (size_t i = 0; i < bins.size(); i++) bins[i] = bins[i] * a[i];
  fft.inverse(bins.data(), a.data());

  std::vector<double> gains(count);
  for (size_t k = 0; k < count; k++) {
    const double sum = a[k / L].r[k % L] * chirp[k].r + a[k / L].i[k % L] * chirp[k].i;
    gains[k] = 2 * sum / static_cast<double>(fft.length()) - taps[middle];
  }
  return gains;
}

}  // namespace exg::EXG_ISA
