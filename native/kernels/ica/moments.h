#pragma once

// The one pass over the samples that every ICA iteration makes.

#include <vector>

#include "kernels/simd.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA::ica {

// Times to a block: whole tiles of the product, and few enough to stay in the cache.
constexpr size_t kBlock = 96;

// Means over time of functions of the sources y, or their sums over some blocks.
struct Moments {
  explicit Moments(size_t size)
      : cross(size * size), tanhSquared(size), weightedSquare(size), logCosh(size) {}

  std::vector<double> cross;           // tanh(yᵢ) yⱼ
  std::vector<double> tanhSquared;     // tanh² yᵢ
  std::vector<double> weightedSquare;  // (1 - tanh² yᵢ) yᵢ², in float64 only.
  std::vector<double> logCosh;         // log cosh yᵢ, in float64 only.
};

// Whitened samples, time after time with the components in the lanes. Zeros pad both, and add to no moment.
template <typename T>
class Whitened {
 public:
  Whitened(size_t size, size_t times)
      : size(size),
        width(roundUp(size, kLanes<T>)),
        blocks(divideUp(times, kBlock)),
        values_(product(blocks * kBlock, width)) {}

  // Transposes and pads a matrix of `size` rows, as `fill` and `addMoments` take it.
  template <typename U>
  std::vector<U> pack(const double* matrix, size_t columns) const {
    std::vector<U> packed(columns * width);
    for (size_t i = 0; i < size; i++) {
      for (size_t j = 0; j < columns; j++) packed[j * width + i] = static_cast<U>(matrix[i * columns + j]);
    }
    return packed;
  }

  // Sets a block from `centred`, which is [channels, kBlock]. Keeps each component's farthest value in
  // `peaks`.
  void fill(size_t block, const double* whitener, const double* centred, size_t channels, double* peaks);

  void addMoments(const T* unmixing, size_t firstBlock, size_t count, Moments& sums) const;

  const size_t size, width, blocks;

 private:
  Scratch<T> values_;
};

}  // namespace exg::EXG_ISA::ica
