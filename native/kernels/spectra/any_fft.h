#pragma once

#include <vector>

#include "kernels/fft.h"

namespace exg::EXG_ISA {

// The length of at least `least` whose LaneFft is done soonest.
size_t quickLength(size_t least);

// A forward transform in each lane. Lengths with large prime factors go by Bluestein's convolution (1970).
class AnyLaneFft {
 public:
  explicit AnyLaneFft(size_t length);

  // `data` has `room()` entries, of which the first `length()` go in and come out.
  void forward(ComplexVec<double>* data) const;
  size_t length() const { return length_; }
  size_t room() const { return fft_.length(); }
  size_t bytes() const { return fft_.bytes() + (chirp_.size() + response_.size()) * sizeof(chirp_[0]); }

 private:
  size_t length_;
  LaneFft<double> fft_;
  std::vector<Complex<double>> chirp_, response_;
};

}  // namespace exg::EXG_ISA
