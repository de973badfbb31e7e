#include "kernels/ordered_fft.h"

#include <algorithm>

#include "kernels/butterfly.h"
#include "runtime/error.h"

namespace exg::EXG_ISA {

template <typename T>
OrderedFft<T>::OrderedFft(size_t length, size_t live) : fft_(length / L), live_(vectors() / L) {
  require(length % (L * L) == 0, "a transform is not whole squares of lanes");
  const UnitRoots roots(length);
  for (size_t bin = 0; bin < vectors(); bin += L) {
    for (size_t part = 0; part < L; part++) {
      const Complex<double> root = roots(part * bin);
      coarse_.push_back({static_cast<T>(root.r), static_cast<T>(root.i)});
    }
  }
  for (size_t part = 0; part < L; part++) {
    for (size_t lane = 0; lane < L; lane++) setLane<T>(fine_[part], lane, roots(part * lane));
  }
  for (size_t at = 0; at < vectors(); at++) {
    if (std::min(at, vectors() - at) < live) live_[at % live_.size()] |= 1 << at / live_.size();
    places_.push_back(fft_.slotOf(at) * sizeof(ComplexVec<T>));
  }
  places_.resize(vectors() + kAhead);
}

template <typename T>
void OrderedFft<T>::forward(ComplexVec<T>* samples, ComplexVec<T>* bins) const {
  fft_.forward(samples);
  const char* const first = reinterpret_cast<const char*>(samples);
  const size_t squares = live_.size(), *places = places_.data();
  const Complex<T>* coarse = coarse_.data();
  for (const unsigned live : live_) {
    ComplexVec<T> x[L];
#pragma GCC unroll 16
    for (size_t i = 0; i < L; i++) {
      prefetch<sizeof x[0]>(first + places[i + kAhead]);
      const auto& [real, imaginary] = *reinterpret_cast<const ComplexVec<T>*>(first + places[i]);
      x[i].r = real, x[i].i = imaginary;
    }
    transposeComplex(x, x);
#pragma GCC unroll 16
    for (size_t j = 1; j < L; j++) x[j] = x[j] * (fine_[j] * coarse[j]);
    butterfly<true>(x);
#pragma GCC unroll 16
    for (size_t j = 0; j < L; j++) {
      if (live >> j & 1) bins[j * squares].r = x[j].r, bins[j * squares].i = x[j].i;
    }
    bins++, places += L, coarse += L;
  }
}

template <typename T>
void OrderedFft<T>::inverse(const ComplexVec<T>* bins, ComplexVec<T>* samples) const {
  static const ComplexVec<T> kZeros{};
  char* const first = reinterpret_cast<char*>(samples);
  const size_t squares = live_.size(), *places = places_.data();
  const Complex<T>* coarse = coarse_.data();
  for (const unsigned live : live_) {
    ComplexVec<T> x[L];
#pragma GCC unroll 16
    for (size_t j = 0; j < L; j++) {
      const auto& [real, imaginary] = live >> j & 1 ? bins[j * squares] : kZeros;
      x[j].r = real, x[j].i = imaginary;
    }
    butterfly<false>(x);
#pragma GCC unroll 16
    for (size_t j = 1; j < L; j++) x[j] = x[j].timesConjugate(fine_[j] * coarse[j]);
    transposeComplex(x, x);
#pragma GCC unroll 16
    for (size_t i = 0; i < L; i++) {
      prefetch<sizeof x[0], true>(first + places[i + kAhead]);
      auto& [real, imaginary] = *reinterpret_cast<ComplexVec<T>*>(first + places[i]);
      real = x[i].r, imaginary = x[i].i;
    }
    bins++, places += L, coarse += L;
  }
  fft_.inverse(samples);
}

template class OrderedFft<float>;
template class OrderedFft<double>;

}  // namespace exg::EXG_ISA
