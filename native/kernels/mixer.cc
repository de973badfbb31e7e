#include "kernels/mixer.h"

#include <algorithm>

#include "kernels/strips.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t L = kLanes<double>;

template <size_t kVectors, typename T>
EXG_INLINE void storeRow(const Vec<double> (&values)[kVectors], size_t count, T* out) {
  T whole[kVectors * L];
  T* const to = count == kVectors * L ? out : whole;
  for (size_t v = 0; v < kVectors; v++) storeNarrow(to + v * L, values[v]);
  if (to != out) std::copy_n(whole, count, out);
}

// Three rows by four vectors: twelve sums, three weights and a sample fill the registers.
template <size_t kVectors, typename T>
void mixPanel(const Mix& mix, const double* panel, size_t count, T* const* out, size_t column) {
  for (size_t row = 0; row < mix.rows; row += 3) {
    const size_t rows = std::min<size_t>(3, mix.rows - row);
    const double* weights[3];
    Vec<double> sums[3][kVectors];
    for (size_t r = 0; r < 3; r++) {
      const size_t at = row + std::min(r, rows - 1);
      weights[r] = mix.matrix + at * mix.stride;
      for (size_t v = 0; v < kVectors; v++) sums[r][v] = splat(mix.bias ? mix.bias[at] : 0.0);
    }
#pragma GCC unroll 2
    for (size_t c = 0; c < mix.channels; c++) {
      const Vec<double> w[3] = {splat(weights[0][c]), splat(weights[1][c]), splat(weights[2][c])};
      for (size_t v = 0; v < kVectors; v++) {
        const Vec<double> x = inRegister(load(panel + c * kPanel + v * L));
        for (size_t r = 0; r < 3; r++) sums[r][v] += w[r] * x;
      }
    }
    // The next panel's results go to the next lines of each row.
    for (size_t r = 0; r < (mix.takesMagnitude ? 1 : rows); r++) {
      const T* next = out[mix.takesMagnitude ? row / 3 : row + r] + column + kPanel;
      for (size_t i = 0; i < kPanel; i += 64 / sizeof(T))
        __builtin_prefetch(next + i + 64 / sizeof(T) - 1, 1, 2);
    }
    if (mix.takesMagnitude) {
      for (size_t v = 0; v < kVectors; v++) {
        sums[0][v] = squareRoot(sums[0][v] * sums[0][v] + sums[1][v] * sums[1][v] + sums[2][v] * sums[2][v]);
      }
      storeRow(sums[0], count, out[row / 3] + column);
    } else {
      storeRow(sums[0], count, out[row] + column);
      if (rows > 1) storeRow(sums[1], count, out[row + 1] + column);
      if (rows > 2) storeRow(sums[2], count, out[row + 2] + column);
    }
  }
}

constexpr size_t kGroup = 4, kStep = 2 * L;

// Adds the products of kStep samples of a group of channels to each row's sums.
template <typename T>
EXG_INLINE void addStep(const T* const (&x)[kGroup], size_t at, const double (*weights)[kGroup], size_t rows,
                        double* sums) {
  Vec<double> low[kGroup], high[kGroup];
  for (size_t c = 0; c < kGroup; c++) low[c] = loadWide(x[c] + at), high[c] = loadWide(x[c] + at + L);
  for (size_t r = 0; r < rows; r++, sums += kUnpackedStretch) {
    Vec<double> first = load(sums), second = load(sums + L);
    for (size_t c = 0; c < kGroup; c++) first += low[c] * weights[r][c], second += high[c] * weights[r][c];
    store(sums, first), store(sums + L, second);
  }
}

}  // namespace

template <typename T>
bool packChannel(const T* samples, size_t count, size_t channel, size_t channels, double* panels) {
  double* to = panels + channel * kPanel;
  size_t i = 0;
  for (; i + kPanel <= count; i += kPanel, to += channels * kPanel) {
    for (size_t j = 0; j < kPanel; j += L) store(to + j, loadWide(samples + i + j));
  }
  if (i < count) std::fill(std::copy(samples + i, samples + count, to), to + kPanel, 0.0);
  return nextNonFinite(samples, 0, count) == count;
}

template <typename T>
void mixPanels(const Mix& mix, const double* panels, size_t count, T* const* out, size_t column) {
  for (size_t at = 0; at < count; at += kPanel, panels += mix.channels * kPanel) {
    const size_t part = std::min(kPanel, count - at);
    if (part <= L) {
      mixPanel<1>(mix, panels, part, out, column + at);
    } else {
      mixPanel<4>(mix, panels, part, out, column + at);
    }
  }
}

template <typename T>
void mixUnpacked(const Mix& mix, const T* const* channels, size_t start, size_t count, double* sums) {
  const size_t rows = mix.rows, whole = count / kStep * kStep;
  for (size_t r = 0; r < rows; r++)
    std::fill_n(sums + r * kUnpackedStretch, roundUp(count, kStep), mix.bias ? mix.bias[r] : 0.0);
  for (size_t first = 0; first < mix.channels; first += kGroup) {
    const T *x[kGroup], *next[kGroup], *rest[kGroup];
    T padded[kGroup][kStep] = {};
    double weights[kFewRows][kGroup] = {};
    for (size_t c = 0; c < kGroup; c++) {
      x[c] = channels[std::min(first + c, mix.channels - 1)] + start;
      next[c] = channels[std::min(first + kGroup + c, mix.channels - 1)] + start;
      std::copy(x[c] + whole, x[c] + count, padded[c]), rest[c] = padded[c];
      for (size_t r = 0; r < rows && first + c < mix.channels; r++)
        weights[r][c] = mix.matrix[r * mix.stride + first + c];
    }
    for (size_t i = 0; i < whole; i += kStep) {
      for (const T* row : next) __builtin_prefetch(row + i, 0, 2);
      addStep(x, i, weights, rows, sums + i);
    }
    if (whole < count) addStep(rest, 0, weights, rows, sums + whole);
  }
}

template void mixUnpacked(const Mix&, const float* const*, size_t, size_t, double*);
template void mixUnpacked(const Mix&, const double* const*, size_t, size_t, double*);
template bool packChannel(const float*, size_t, size_t, size_t, double*);
template bool packChannel(const double*, size_t, size_t, size_t, double*);
template void mixPanels(const Mix&, const double*, size_t, float* const*, size_t);
template void mixPanels(const Mix&, const double*, size_t, double* const*, size_t);

}  // namespace exg::EXG_ISA
