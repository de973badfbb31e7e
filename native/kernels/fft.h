#pragma once

// The one door to pocketfft, so that each of its transforms is compiled once.

#include <cstddef>
#include <memory>

#include "kernels/simd.h"

namespace exg::EXG_ISA {

// A complex number, or with a vector for T, one in each lane.
template <typename T>
struct Complex {
  T r, i;

  EXG_INLINE Complex operator+(const Complex& b) const { return {r + b.r, i + b.i}; }
  EXG_INLINE Complex operator-(const Complex& b) const { return {r - b.r, i - b.i}; }
  template <typename U>
  EXG_INLINE Complex operator*(const Complex<U>& b) const {
    return {r * b.r - i * b.i, r * b.i + i * b.r};
  }
  template <typename U>
  EXG_INLINE Complex timesConjugate(const Complex<U>& b) const {
    return {r * b.r + i * b.i, i * b.r - r * b.i};
  }
};

template <typename T>
using ComplexVec = Complex<Vec<T>>;

// Unscaled complex transforms, one in each lane. Lengths with large prime factors work, but slowly.
template <typename T>
class LaneFft {
 public:
  explicit LaneFft(size_t length);
  ~LaneFft();

  void forward(ComplexVec<T>* data) const;
  void inverse(ComplexVec<T>* data) const;
  size_t length() const { return length_; }
  size_t bytes() const { return length_ * sizeof(Complex<T>); }

 private:
  struct Plan;
  size_t length_;
  std::unique_ptr<Plan> plan_;
};

// An unscaled real transform of any length, in place. The spectrum is packed as r0, r1, i1, r2, i2, ...
class RealFft {
 public:
  explicit RealFft(size_t length);
  ~RealFft();

  void forward(double* data) const;
  void inverse(double* data) const;
  // Bin k of a packed spectrum, for any k below the length.
  Complex<double> bin(const double* spectrum, size_t k) const;
  size_t bytes() const { return 8 * length_ * sizeof(double); }  // Bluestein's algorithm, at worst.

 private:
  struct Plan;
  size_t length_;
  std::unique_ptr<Plan> plan_;
};

// exp(-2πi k / n) for any k, from tables of about √n entries.
class UnitRoots {
 public:
  explicit UnitRoots(size_t n);
  ~UnitRoots();

  Complex<double> operator()(size_t k) const;

 private:
  struct Table;
  size_t n_;
  std::unique_ptr<Table> table_;
};

// What a LaneFft of this length costs for each point, in passes over cached data.
double laneFftCost(size_t length);

// The smallest length of at least `least` that has no prime factor above 5.
size_t smoothLength(size_t least);

template <typename T>
void setLane(ComplexVec<T>& vector, size_t lane, Complex<double> value) {
  vector.r[lane] = static_cast<T>(value.r);
  vector.i[lane] = static_cast<T>(value.i);
}

// Transposes a square of complex vectors.
template <typename V, size_t N>
EXG_INLINE void transposeComplex(const Complex<V>* from, Complex<V> (&to)[N]) {
  V real[N], imaginary[N];
  for (size_t j = 0; j < N; j++) real[j] = from[j].r;
  transpose(real);
  for (size_t j = 0; j < N; j++) imaginary[j] = from[j].i;
  transpose(imaginary);
  for (size_t j = 0; j < N; j++) to[j] = {real[j], imaginary[j]};
}

}  // namespace exg::EXG_ISA
