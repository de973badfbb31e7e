#include "kernels/features/cross_spectra.h"

#include <algorithm>
#include <cmath>

namespace exg::EXG_ISA {
namespace {

using Spectrum = ComplexVec<double>;

// Channels that are multiples of one another have lags below this share of their power, from rounding alone.
constexpr double kLeastLag = 1e-10;

// The pairs of one group of channels with another. `step` leads to the next epoch.
template <Coupling kMethod>
void addTile(const Spectrum* rows, const Spectrum* columns, size_t epochs, size_t step, size_t tapers,
             double* sums, size_t width) {
  Lanes firsts[kRowLanes], seconds[kRowLanes];
  for (size_t i = 0; i < kRowLanes; i++)
    firsts[i] = load(sums + 2 * i * width), seconds[i] = load(sums + (2 * i + 1) * width);
  for (size_t epoch = 0; epoch < epochs; epoch++, rows += step, columns += step) {
    // The phase lag needs no real part, so that sum takes half of the imaginary one, and neither waits.
    Lanes real[kRowLanes] = {}, imaginary[kRowLanes] = {};
    for (size_t k = 0; k < tapers; k++) {
      const Spectrum b = columns[k];
      const double* a = reinterpret_cast<const double*>(rows + k);
#pragma GCC unroll 4
      for (size_t i = 0; i < kRowLanes; i++) {
        imaginary[i] += a[kRowLanes + i] * b.r;
        if constexpr (kMethod == Coupling::kWeightedPhaseLag) {
          real[i] += a[i] * b.i;
        } else {
          real[i] += a[i] * b.r;
          real[i] += a[kRowLanes + i] * b.i;
          imaginary[i] -= a[i] * b.i;
        }
      }
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < kRowLanes; i++) {
      if constexpr (kMethod == Coupling::kWeightedPhaseLag) {
        const Lanes lag = imaginary[i] - real[i];
        firsts[i] += lag;
        seconds[i] += larger(lag, -lag);
      } else if constexpr (kMethod == Coupling::kPhaseLocking) {
        const Lanes size = squareRoot(real[i] * real[i] + imaginary[i] * imaginary[i]);
        const Lanes gain = size > 0 ? 1 / size : Lanes{};
        firsts[i] += real[i] * gain;
        seconds[i] += imaginary[i] * gain;
      } else {
        firsts[i] += real[i];
        seconds[i] += imaginary[i];
      }
    }
  }
  for (size_t i = 0; i < kRowLanes; i++)
    store(sums + 2 * i * width, firsts[i]), store(sums + (2 * i + 1) * width, seconds[i]);
}

}  // namespace

void PairSums::add(const Spectrum* spectra, size_t epochs, size_t tapers, double* sums) const {
  const auto tile = method == Coupling::kWeightedPhaseLag ? addTile<Coupling::kWeightedPhaseLag>
                    : method == Coupling::kPhaseLocking   ? addTile<Coupling::kPhaseLocking>
                                                          : addTile<Coupling::kCoherence>;
  const size_t step = groups() * tapers;
  for (size_t a = 0; a < groups(); a++) {
    const Spectrum* rows = spectra + a * tapers;
    for (size_t b = 0; b <= a; b++)
      tile(rows, spectra + b * tapers, epochs, step, tapers, sums + (2 * a * width + b) * kRowLanes, width);
    double* powers = sums + 2 * width * width + a * kRowLanes;
    for (size_t epoch = 0; epoch < epochs; epoch++, rows += step) {
      Lanes sum{};
      for (size_t k = 0; k < tapers; k++) sum += rows[k].r * rows[k].r + rows[k].i * rows[k].i;
      store(powers, load(powers) + sum);
    }
  }
  // What spare lanes have summed would differ between instruction sets.
  for (size_t row = 0; row < 2 * width; row++) {
    const size_t i = row / 2;
    std::fill(sums + row * width + (i < channels ? i + 1 : 0), sums + row * width + roundUp(i + 1, 4), 0.0);
  }
  std::fill(sums + 2 * width * width + channels, sums + size(), 0.0);
}

double PairSums::coupling(const double* sums, size_t i, size_t j, size_t epochs) const {
  const double first = sums[2 * i * width + j], second = sums[(2 * i + 1) * width + j];
  const double scale = std::sqrt(power(sums, i)) * std::sqrt(power(sums, j));
  if (scale == 0) return 0;
  if (method == Coupling::kWeightedPhaseLag) return second > kLeastLag * scale ? std::abs(first) / second : 0;
  if (method == Coupling::kImaginaryCoherence) return i == j ? 0 : second / scale;
  const double whole = method == Coupling::kCoherence ? scale : epochs, x = first / whole, y = second / whole;
  return i == j ? 1 : std::min(std::sqrt(x * x + y * y), 1.0);
}

// Two tapers share a transform, each weighted by the root of its concentration.
bool taperedSpectra(const AnyLaneFft& fft, const RowLanes& rows, const Tapers& tapers, size_t count,
                    Bins bins, Spectrum* out, size_t stride) {
  const size_t length = fft.length();
  const Scratch<Lanes> samples(length);
  const Scratch<Spectrum> work(fft.room());
  // The first sample is taken off first, so that a flat row gives exactly 0.
  Lanes level{}, sum{};
  rows.read(0, 1, [&](size_t, Lanes first) { level = first; });
  rows.read(0, length, [&](size_t i, Lanes values) { sum += samples[i] = values - level; });
  const Lanes mean = sum / static_cast<double>(length);
  for (size_t k = 0; k < count; k += 2) {
    const bool isPair = k + 1 < count;
    const double *a = tapers.row(k), *b = tapers.row(k + isPair);
    const double weightA = std::sqrt(tapers.concentrations[k]);
    const double weightB = isPair ? std::sqrt(tapers.concentrations[k + 1]) : 0;
    for (size_t i = 0; i < length; i++) {
      const Lanes centred = samples[i] - mean;
      work[i] = {centred * (a[i] * weightA), centred * (b[i] * weightB)};
    }
    fft.forward(work.data());
    for (size_t i = 0, bin = bins.first; i < bins.count; i++, bin++) {
      const Spectrum z = work[bin], mirror = work[bin ? length - bin : 0];
      out[i * stride + k] = {z.r + mirror.r, z.i - mirror.i};
      if (isPair) out[i * stride + k + 1] = {z.i + mirror.i, mirror.r - z.r};
    }
  }
  return isFinite(sum);
}

}  // namespace exg::EXG_ISA
