#include "kernels/resample/interpolator.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/polynomial.h"
#include "runtime/error.h"

namespace exg::EXG_ISA {

namespace {

// The outputs of a run, and the samples from one to the next at most.
constexpr size_t kRun = 256, kLongestStep = 4;

template <typename V>
EXG_INLINE V smaller(V a, V b) {
  return a < b ? a : b;
}

// A vector of outputs of each signal, from the two rows of samples.
template <size_t kWidth, typename T>
EXG_INLINE ComplexVec<T> sumWindows(const T* real, const T* imaginary, const uint16_t* firsts,
                                    const Vec<T>* taps) {
  constexpr size_t L = kLanes<T>, kVectors = kWidth / L;
  Vec<T> sums[2][L];
  for (size_t i = 0; i < L; i++) {
    for (size_t k = 0; k < kVectors; k++) {
      const Vec<T> own = inRegister(taps[i * kVectors + k]);
      for (size_t half = 0; half < 2; half++) {
        const Vec<T> term = load((half ? imaginary : real) + firsts[i] + k * L) * own;
        sums[half][i] = k == 0 ? term : sums[half][i] + term;
      }
    }
  }
  return {sumEach(sums[0]), sumEach(sums[1])};
}

#ifdef __AVX512F__
// The same for 16 lanes, where a vector has one tap of each output. Their samples are picked from two
// vectors, which reach across as many taps as the outputs' spread allows.
template <size_t kWidth>
EXG_INLINE ComplexVec<float> sumWindows(const float* real, const float* imaginary, const uint16_t* firsts,
                                        const Vec<float>* taps) {
  using Indices = Vec<int32_t>;
  const __m256i narrow = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(firsts));
  const Indices places = Indices(_mm512_maskz_cvtepu16_epi32(0xffff, narrow)) - firsts[0];
  const float* const rows[2] = {real + firsts[0], imaginary + firsts[0]};
  Vec<float> sums[2] = {};
  const auto sumBy = [&](size_t group) __attribute__((always_inline)) {
#pragma GCC unroll 8
    for (size_t tap = 0; tap < kWidth; tap++) {
      for (size_t half = 0; half < 2; half++) {
        const float* const from = rows[half] + tap / group * group;
        const __m512i picks = __m512i(places + static_cast<int32_t>(tap % group));
        sums[half] += taps[tap] * _mm512_permutex2var_ps(load(from), picks, load(from + 16));
      }
    }
  };
  const size_t spread = firsts[15] - firsts[0];
  if (spread + 4 <= 32) {
    sumBy(4);
  } else if (spread < 32) {
    sumBy(1);
  } else {
    for (size_t i = 0; i < 2 * kWidth; i++) {
      const float* const from = rows[i % 2] + i / 2;
      sums[i % 2] += taps[i / 2] * _mm512_mask_i32gather_ps(Vec<float>{}, 0xffff, __m512i(places), from, 4);
    }
  }
  return {sums[0], sums[1]};
}
#endif

}  // namespace

template <typename T>
double Interpolator<T>::shapeParameter() {
  const double scaled = kWidth * (1 - 0.5 / kOversampling);
  return M_PI * std::sqrt(scaled * scaled - 0.8);
}

template <typename T>
Interpolator<T>::Interpolator(size_t step, size_t unit, size_t count) {
  if (step == unit) return;
  require(step / unit < kLongestStep, "the grid is too fine for the interpolator");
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
  firsts_.resize(roundUp(count, L));
  taps_.resize(pitch() * kWidth / L);
  size_t whole = 0, rest = 0;
  for (size_t i = 0; i < pitch(); i++) {
    const double t = 2 * static_cast<double>(rest) / static_cast<double>(unit) - 1;
    double sums[kWidth] = {};
    for (size_t d = kDegree + 1; d-- > 0;) {
      for (size_t tap = 0; tap < kWidth; tap++) sums[tap] = sums[tap] * t + fits[d][tap];
    }
    if (i % kRun == 0) bases_.push_back(whole / L);
    firsts_[i] = static_cast<uint16_t>(whole - bases_.back() * L);
    for (size_t tap = 0; tap < kWidth; tap++) {
      const size_t at = L > kWidth ? (i - i % L) * kWidth + tap * L + i % L : i * kWidth + tap;
      taps_[at / L][at % L] = static_cast<T>(sums[tap]);
    }
    whole += (rest + step) / unit;
    rest = (rest + step) % unit;
  }
}

template <typename T>
double Interpolator<T>::correction(double frequency) const {
  if (isIdle()) return 1;
  static const double beta = shapeParameter(), peak = besselI0(beta);
  const double turn = M_PI * kWidth * frequency, root = std::sqrt(beta * beta - turn * turn);
  return peak * root / (kWidth * std::sinh(root));
}

template <typename T>
double Interpolator<T>::interpolate(const ComplexVec<T>* grid, size_t count, T* out) const {
  // A window may start at any sample, so each run's samples are first laid end to end.
  alignas(64) T rows[2][roundUp(kRun * kLongestStep + kWidth + 3 * L, L)];
  const uint16_t* const firsts = firsts_.data();
  const Vec<T>* taps = taps_.data();
  T* const second = out + pitch();
  Vec<T> high{}, low{};
  for (size_t done = 0; done < count; done += kRun) {
    const size_t end = std::min(done + kRun, roundUp(count, L));
    const ComplexVec<T>* from = grid + bases_[done / kRun];
    for (size_t at = 0, last = firsts[end - 1] + kWidth; at < last; at += L, from++) {
      const Vec<T> real = inRegister(from->r), imaginary = inRegister(from->i);
      store(&rows[0][at], real), store(&rows[1][at], imaginary);
      high = larger(high, larger(real, imaginary));
      low = smaller(low, smaller(real, imaginary));
    }
    for (size_t at = done; at < end; at += L, taps += kWidth) {
      const ComplexVec<T> sums = sumWindows<kWidth>(rows[0], rows[1], firsts + at, taps);
      store(out + at, sums.r), store(second + at, sums.i);
    }
  }
  // Measured on bursts at the top of the band, where the kernel's own error adds most to the rounding.
  constexpr double kShare = 0.45;
  return kShare * largestLane(larger(high, -low)) / correction(0);
}

template class Interpolator<float>;
template class Interpolator<double>;

}  // namespace exg::EXG_ISA
