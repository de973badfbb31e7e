#include "kernels/interpolator.h"

#include <cmath>

#include "kernels/polynomial.h"

namespace exg::EXG_ISA {

template <typename T>
Interpolator<T>::Interpolator() {
  const double width = kWidth, scaled = width * (1 - 0.5 / kOversampling);
  const double beta = M_PI * std::sqrt(scaled * scaled - 0.8), peak = besselI0(beta);
  constexpr size_t kPhases = 1 << kPhaseBits;
  for (size_t phase = 0; phase < kPhases; phase++) {
    for (size_t tap = 0; tap < kWidth; tap++) {
      const auto fit = fitPolynomial(kDegree, [&](double t) {
        const double x = 2 * (width / 2 - 1 - tap + (phase + (t + 1) / 2) / kPhases) / width;
        return besselI0(beta * std::sqrt(1 - x * x)) / peak;
      });
      for (size_t d = 0; d <= kDegree; d++) taps_[phase][d][tap] = static_cast<T>(fit[d]);
    }
  }
  const auto fit = fitPolynomial(kCorrectionDegree, [&](double t) {
    const double squaredFrequency = (t + 1) / (8 * kOversampling * kOversampling);
    const double root = std::sqrt(beta * beta - M_PI * M_PI * width * width * squaredFrequency);
    return peak * root / (width * std::sinh(root));
  });
  for (size_t d = 0; d <= kCorrectionDegree; d++) correction_[d] = static_cast<T>(fit[d]);
}

template <typename T>
const Interpolator<T>& Interpolator<T>::shared() {
  static const Interpolator instance;
  return instance;
}

template <typename T>
void Interpolator<T>::interpolate(const T* signal, uint64_t position, uint64_t step, size_t count,
                                  T* out) const {
  constexpr size_t L = kLanes<T>;
  constexpr int kRestBits = kFractionBits - kPhaseBits;
  constexpr uint64_t kRestMask = (uint64_t{1} << kRestBits) - 1;
  constexpr size_t kBatch = 64;
  for (size_t done = 0; done < count; done += kBatch) {
    const size_t batch = count - done < kBatch ? count - done : kBatch;
    // The rest of each position, scaled to [-1, 1), by way of the mantissa of a double in [2, 4).
    alignas(64) T rests[kBatch];
    for (size_t i = 0; i < kBatch; i++) {
      const uint64_t bits = 0x4000000000000000 | ((position + i * step) & kRestMask) << (52 - kRestBits);
      double value;
      std::memcpy(&value, &bits, sizeof value);
      rests[i] = static_cast<T>(value - 3);
    }
    for (size_t i = 0; i < batch; i += L) {
      Vec<T> products[L];
#pragma GCC unroll 8
      for (size_t lane = 0; lane < L; lane++, position += step) {
        const T* window = signal + (position >> kFractionBits);
        const auto& taps = taps_[(position >> kRestBits) & ((1 << kPhaseBits) - 1)];
        for (size_t tap = 0; tap < kWidth; tap += L) {
          Vec<T> weights = load(&taps[kDegree][tap]);
          for (size_t d = kDegree; d-- > 0;) weights = weights * rests[i + lane] + load(&taps[d][tap]);
          const Vec<T> product = weights * load(window + tap);
          products[lane] = tap == 0 ? product : products[lane] + product;
        }
      }
      store(out + done + i, sumEach(products));
    }
  }
}

template class Interpolator<float>;
template class Interpolator<double>;

}  // namespace exg::EXG_ISA
