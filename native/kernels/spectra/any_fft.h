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

  // Even samples are the real parts of `data`, and odd ones the imaginary. `addPowers` reads the result.
  void forward(ComplexVec<double>* data) const { half_.forward(data); }
  // Adds `weight` times the one-sided power of `count` bins from `first` on, up to half the length, to
  // `sums`.
  void addPowers(const ComplexVec<double>* data, size_t first, size_t count, double weight,
                 Vec<double>* sums) const;
  size_t bytes() const { return half_.bytes() + bins_.size() * sizeof(Bin); }

 private:
  // A bin comes from two of the complex transform, whose slots these are.
  struct Bin {
    uint32_t own, mirror;
    Complex<double> root;
  };

  ScrambledFft<double> half_;
  std::vector<Bin> bins_;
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
