#pragma once

// Sums over epochs for every pair of channels, from tapered spectra with a channel in each lane.

#include "kernels/spectra/periodogram.h"

namespace exg::EXG_ISA {

// In the order of METHODS in lib/steps/features/connectivity.ts.
enum class Coupling { kCoherence, kImaginaryCoherence, kPhaseLocking, kWeightedPhaseLag };

// The sums of one frequency are [width][2][width] for the pairs, of which those below the diagonal count, and
// then each channel's power. The width is the same on every instruction set.
struct PairSums {
  Coupling method;
  size_t channels;
  size_t width = roundUp(channels, 4);

  size_t size() const { return product(width, 2 * width + 1); }
  size_t groups() const { return divideUp(channels, kRowLanes); }

  // `spectra` is [epochs][groups][tapers]. Epochs are added one by one, so batching changes no bit.
  void add(const ComplexVec<double>* spectra, size_t epochs, size_t tapers, double* sums) const;
  double power(const double* sums, size_t channel) const { return sums[2 * width * width + channel]; }
  // That of channel i with channel j, which is not above it. 0 if either has no power.
  double coupling(const double* sums, size_t i, size_t j, size_t epochs) const;
};

// Writes the spectrum of the centred rows under taper k at bin i to out[i × stride + k]. Returns whether the
// samples are finite.
bool taperedSpectra(const AnyLaneFft& fft, const RowLanes& rows, const Tapers& tapers, size_t count,
                    Bins bins, ComplexVec<double>* out, size_t stride);

}  // namespace exg::EXG_ISA
