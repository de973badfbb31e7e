#include "kernels/ordered_fft.h"

#include <algorithm>

#include "kernels/butterfly.h"
#include "runtime/error.h"

namespace exg::EXG_ISA {

template <typename T>
OrderedFft<T>::OrderedFft(size_t length, size_t live)
    : fft_(length / L),
      live_(std::min(live, vectors())),
      dead_(vectors() + 1 - std::min(2 * live_, vectors() + 1)) {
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
}

template <typename T>
EXG_INLINE ComplexVec<T> OrderedFft<T>::twiddle(size_t square, size_t part) const {
  return fine_[part] * coarse_[square * L + part];
}

template <typename T>
void OrderedFft<T>::forward(ComplexVec<T>* samples, ComplexVec<T>* bins) const {
  fft_.forward(samples);
  const size_t squares = vectors() / L;
  for (size_t square = 0; square < squares; square++) {
    ComplexVec<T> x[L];
    const size_t ahead = std::min(square + 2, squares - 1);
    for (size_t i = 0; i < L; i++) {
      __builtin_prefetch(samples + fft_.slotOf(ahead * L + i));
      x[i] = samples[fft_.slotOf(square * L + i)];
    }
    transposeComplex(x, x);
    for (size_t j = 1; j < L; j++) x[j] = x[j] * twiddle(square, j);
    butterfly<true>(x);
    for (size_t j = 0; j < L; j++) {
      if (isLive(square + j * squares)) bins[square + j * squares] = x[j];
    }
  }
}

template <typename T>
void OrderedFft<T>::inverse(const ComplexVec<T>* bins, ComplexVec<T>* samples) const {
  const size_t squares = vectors() / L;
  for (size_t square = 0; square < squares; square++) {
    ComplexVec<T> x[L];
    for (size_t j = 0; j < L; j++)
      x[j] = isLive(square + j * squares) ? bins[square + j * squares] : ComplexVec<T>{};
    butterfly<false>(x);
    for (size_t j = 1; j < L; j++) x[j] = x[j].timesConjugate(twiddle(square, j));
    transposeComplex(x, x);
    for (size_t i = 0; i < L; i++) samples[fft_.slotOf(square * L + i)] = x[i];
  }
  fft_.inverse(samples);
}

template class OrderedFft<float>;
template class OrderedFft<double>;

}  // namespace exg::EXG_ISA
