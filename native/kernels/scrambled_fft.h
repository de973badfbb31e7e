#pragma once

#include <cstdint>
#include <vector>

#include "kernels/fft.h"

namespace exg::EXG_ISA {

// Unscaled complex transforms, one in each lane, that leave the bins out of order.
//
// A filter doesn't mind the order, and without it the transform can work in place and depth first, so most
// passes stay in the first cache. pocketfft passes to and fro between two whole buffers.
template <typename T>
class ScrambledFft {
 public:
  // `length` has no prime factor above 5.
  explicit ScrambledFft(size_t length);

  // From samples in order to bins in their slots, and back.
  void forward(ComplexVec<T>* data) const { descend(data, 0, 0); }
  void inverse(ComplexVec<T>* data) const { ascend(data, 0, 0); }

  size_t slotOf(size_t bin) const { return slots_[bin]; }
  size_t length() const { return slots_.size(); }
  size_t bytes() const { return length() * (sizeof(Complex<T>) + sizeof(slots_[0])); }

 private:
  // Splits each of its parts, of `size` points, in `radix`. A part has `radix` - 1 twiddles.
  struct Level {
    size_t radix, size;
    std::vector<Complex<T>> twiddles;
  };

  template <bool kForward>
  void pass(ComplexVec<T>* data, const Level& level, size_t firstPart, size_t parts) const;
  void descend(ComplexVec<T>* data, size_t depth, size_t part) const;
  void ascend(ComplexVec<T>* data, size_t depth, size_t part) const;

  std::vector<Level> levels_;
  std::vector<uint32_t> slots_;
};

// What a ScrambledFft of this length costs for each point, in passes of radix 4.
double scrambledFftCost(size_t length);

}  // namespace exg::EXG_ISA
