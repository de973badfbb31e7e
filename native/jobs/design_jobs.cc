// The parts of FIR design that work on every tap.

#include <algorithm>
#include <cmath>

#include "kernels/fft.h"
#include "kernels/window_design.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

std::vector<double> spectrumOf(Span<const double> taps, const RealFft& fft, size_t length) {
  std::vector<double> spectrum(length);
  std::copy(taps.begin(), taps.end(), spectrum.begin());
  fft.forward(spectrum.data());
  return spectrum;
}

// For a spectrum of even length.
void setBin(std::vector<double>& spectrum, size_t k, Complex<double> value) {
  spectrum[k == 0 ? 0 : 2 * k - 1] = value.r;
  if (k > 0 && 2 * k < spectrum.size()) spectrum[2 * k] = value.i;
}

}  // namespace

// out is the cosine window of three `terms` or, if a band is given, the filter made with it.
void windowedSinc(const Args& args, Job&) {
  const auto terms = args.array<const double>("terms", 3);
  const auto out = args.array<double>("out");
  cosineWindow({terms[0], terms[1], terms[2]}, out.size, out.data);
  if (args.has("to")) applySinc(args.number("from"), args.number("to"), out.size, out.data);
}

// out = a * b, the one filter that does the work of both.
void convolveTaps(const Args& args, Job&) {
  const auto a = args.array<const double>("a"), b = args.array<const double>("b");
  require(a.size > 0 && b.size > 0, "a filter must have taps");
  const auto out = args.array<double>("out", a.size + b.size - 1);
  const size_t length = 2 * smoothLength(divideUp(out.size, 2));
  const RealFft fft(length);
  std::vector<double> x = spectrumOf(a, fft, length), y = spectrumOf(b, fft, length);
  for (size_t k = 0; k <= length / 2; k++) setBin(x, k, fft.bin(x.data(), k) * fft.bin(y.data(), k));
  fft.inverse(x.data());
  for (size_t i = 0; i < out.size; i++) out[i] = x[i] / static_cast<double>(length);
}

// The minimum-phase filter with the magnitude response of `taps`, by folding the real cepstrum (Oppenheim and
// Schafer) on a transform of `length` points.
void minimumPhase(const Args& args, Job& job) {
  const auto taps = args.array<const double>("taps");
  const auto out = args.array<double>("out", taps.size);
  const size_t length = args.size("length"), half = length / 2;
  require(length % 2 == 0 && length > taps.size, "the transform must be even, and longer than the filter");
  const RealFft fft(length);
  std::vector<double> x = spectrumOf(taps, fft, length);
  double least = INFINITY;
  for (size_t k = 0; k <= half; k++) {
    const Complex<double> bin = fft.bin(x.data(), k);
    const double magnitude = std::sqrt(bin.r * bin.r + bin.i * bin.i);
    if (magnitude > 0) least = std::min(least, magnitude);
    setBin(x, k, {magnitude, 0});
  }
  // SciPy's floor under the logarithm.
  for (size_t k = 0; k <= half; k++) setBin(x, k, {std::log(fft.bin(x.data(), k).r + 1e-7 * least), 0});
  job.checkIn();
  fft.inverse(x.data());
  for (size_t i = 0; i < length; i++) x[i] *= (i == 0 ? 1 : i < half ? 2 : 0) / static_cast<double>(length);
  fft.forward(x.data());
  job.checkIn();
  for (size_t k = 0; k <= half; k++) {
    const Complex<double> bin = fft.bin(x.data(), k);
    const double magnitude = std::exp(bin.r) / static_cast<double>(length);
    setBin(x, k, {magnitude * std::cos(bin.i), magnitude * std::sin(bin.i)});
  }
  fft.inverse(x.data());
  std::copy_n(x.begin(), out.size, out.data);
}

}  // namespace exg::EXG_ISA
