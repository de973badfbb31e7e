#include "kernels/gram.h"

#include <algorithm>

#include "kernels/simd.h"

namespace exg::EXG_ISA {

// Time runs along the lanes, so unlike a general product this repacks nothing. Four rows by three: twelve
// sums and four samples fill the registers.
void addRowProducts(const double* x, size_t rows, size_t length, size_t stride, double* sum,
                    const std::function<void()>& meanwhile) {
  constexpr size_t L = kLanes<double>, kHeight = 4, kWidth = 3;
  const auto rowAt = [&](size_t row) { return x + std::min(row, rows - 1) * stride; };
  for (size_t top = 0; top < rows; top += kHeight) {
    const size_t bottom = std::min(top + kHeight, rows);
    const double* const a[kHeight] = {rowAt(top), rowAt(top + 1), rowAt(top + 2), rowAt(top + 3)};
    for (size_t left = 0; left < bottom; left += kWidth) {
      const double* const b[kWidth] = {rowAt(left), rowAt(left + 1), rowAt(left + 2)};
      meanwhile();
      Vec<double> sums[kWidth][kHeight / L][L] = {};
      for (size_t t = 0; t < length; t += L) {
        const Vec<double> across[kWidth] = {inRegister(load(b[0] + t)), inRegister(load(b[1] + t)),
                                            inRegister(load(b[2] + t))};
        for (size_t i = 0; i < kHeight; i++) {
          const Vec<double> down = inRegister(load(a[i] + t));
          for (size_t j = 0; j < kWidth; j++) sums[j][i / L][i % L] += down * across[j];
        }
      }
      double totals[kWidth][kHeight];
#pragma GCC unroll 3
      for (size_t j = 0; j < kWidth; j++) {
        for (size_t i = 0; i < kHeight; i += L) store(&totals[j][i], sumEach(sums[j][i / L]));
      }
      for (size_t i = top; i < bottom; i++) {
        for (size_t j = left; j < std::min(left + kWidth, i + 1); j++)
          sum[i * rows + j] += totals[j - left][i - top];
      }
    }
  }
}

}  // namespace exg::EXG_ISA
