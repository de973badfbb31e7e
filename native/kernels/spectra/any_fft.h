#pragma once

#include <optional>
#include <vector>

#include "kernels/scrambled_fft.h"

namespace exg::EXG_ISA {

// The length of at least `least` whose LaneFft is done soonest.
size_t quickLength(size_t least);

// The transform of a real signal in each lane, through a complex one of half the length.
class RealLaneFft {
 public:
  static bool takes(size_t length) { return length % 2 == 0 && smoothLength(length) == length; }
  explicit RealLaneFft(size_t length);

  // Even samples are the real parts of `data`, and odd ones the imaginary. `bin` reads the result.
  void forward(ComplexVec<double>* data) const { half_.forward(data); }
  // For k up to half the length.
  EXG_INLINE ComplexVec<double> bin(const ComplexVec<double>* data, size_t k) const {
    const size_t half = half_.length();
    const ComplexVec<double> a = data[half_.slotOf(k == half ? 0 : k)],
                             b = data[half_.slotOf(k ? half - k : 0)];
    const ComplexVec<double> even{(a.r + b.r) * 0.5, (a.i - b.i) * 0.5},
        odd{(a.i + b.i) * 0.5, (b.r - a.r) * 0.5};
    return even + odd * roots_[k];
  }
  size_t bytes() const { return half_.bytes() + roots_.size() * sizeof(roots_[0]); }

 private:
  ScrambledFft<double> half_;
  std::vector<Complex<double>> roots_;
};

// A forward transform in each lane. Lengths with large prime factors go by Bluestein's convolution (1970).
class AnyLaneFft {
 public:
  explicit AnyLaneFft(size_t length);

  // `data` has `room()` entries, of which the first `length()` go in and come out.
  void forward(ComplexVec<double>* data) const;
  // For a lone real signal, where the length allows.
  const RealLaneFft* real() const { return real_ ? &*real_ : nullptr; }
  size_t length() const { return length_; }
  size_t room() const { return fft_.length(); }
  size_t bytes() const {
    return fft_.bytes() + (chirp_.size() + response_.size()) * sizeof(chirp_[0]) +
           (real_ ? real_->bytes() : 0);
  }

 private:
  size_t length_;
  LaneFft<double> fft_;
  std::vector<Complex<double>> chirp_, response_;
  std::optional<RealLaneFft> real_;
};

}  // namespace exg::EXG_ISA
