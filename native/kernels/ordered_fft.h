#pragma once

#include <vector>

#include "kernels/scrambled_fft.h"

namespace exg::EXG_ISA {

// Unscaled transforms of one complex signal. Samples and bins both lie in order, consecutive ones in a
// vector's lanes. The lanes are transformed as the signal's polyphase parts, and a last radix joins them.
template <typename T>
class OrderedFft {
 public:
  // `length` is a multiple of the square of the lane count. Only the vectors of bins that are less than
  // `live` from the first, either way round, are written and read; the others count as zeros.
  explicit OrderedFft(size_t length, size_t live = SIZE_MAX);

  // It uses `samples` up.
  void forward(ComplexVec<T>* samples, ComplexVec<T>* bins) const;
  void inverse(const ComplexVec<T>* bins, ComplexVec<T>* samples) const;

  size_t vectors() const { return fft_.length(); }
  size_t length() const { return vectors() * L; }
  size_t bytes() const { return fft_.bytes() + vectors() * (sizeof(coarse_[0]) + sizeof(places_[0])); }

 private:
  static constexpr size_t L = kLanes<T>, kAhead = 16;

  ScrambledFft<T> fft_;
  // For each square of bins, a bit for each of its vectors that is live.
  std::vector<uint16_t> live_;
  // For each vector of the lanes' bins, its place among the samples in bytes.
  std::vector<size_t> places_;
  // A twiddle is the product of one for its square of bins and one for its lane. Whole tables would not fit
  // in the cache beside the samples.
  std::vector<Complex<T>> coarse_;
  ComplexVec<T> fine_[L];
};

// The shortest length of at least `least` that an OrderedFft<T> takes, where T has these lanes.
inline size_t orderedLength(size_t least, size_t lanes) {
  return smoothLength(divideUp(least, lanes * lanes)) * lanes * lanes;
}

}  // namespace exg::EXG_ISA
