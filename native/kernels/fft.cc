#include "kernels/fft.h"

#include <pocketfft_hdronly.h>

#include <algorithm>
#include <cmath>

namespace exg::EXG_ISA {

namespace pocket = pocketfft::detail;

template <typename T>
struct LaneFft<T>::Plan : pocket::cfftp<T> {
  using pocket::cfftp<T>::cfftp;

  void run(ComplexVec<T>* data, bool isForward) const {
    static_assert(sizeof(pocket::cmplx<Vec<T>>) == sizeof(ComplexVec<T>));
    this->exec(reinterpret_cast<pocket::cmplx<Vec<T>>*>(data), T{1}, isForward);
  }
};

template <typename T>
LaneFft<T>::LaneFft(size_t length) : length_(length), plan_(std::make_unique<Plan>(length)) {}

template <typename T>
LaneFft<T>::~LaneFft() = default;

template <typename T>
void LaneFft<T>::forward(ComplexVec<T>* data) const {
  plan_->run(data, true);
}

template <typename T>
void LaneFft<T>::inverse(ComplexVec<T>* data) const {
  plan_->run(data, false);
}

#ifndef __AVX512F__  // No job of that set uses them.
template class LaneFft<float>;
template class LaneFft<double>;
#endif

struct RealFft::Plan : pocket::pocketfft_r<double> {
  using pocketfft_r::pocketfft_r;
};

RealFft::RealFft(size_t length) : length_(length), plan_(std::make_unique<Plan>(length)) {}
RealFft::~RealFft() = default;

void RealFft::forward(double* data) const { plan_->exec(data, 1.0, true); }
void RealFft::inverse(double* data) const { plan_->exec(data, 1.0, false); }

Complex<double> RealFft::bin(const double* spectrum, size_t k) const {
  if (k == 0) return {spectrum[0], 0};
  if (2 * k == length_) return {spectrum[length_ - 1], 0};
  if (2 * k < length_) return {spectrum[2 * k - 1], spectrum[2 * k]};
  return {spectrum[2 * (length_ - k) - 1], -spectrum[2 * (length_ - k)]};
}

struct UnitRoots::Table : pocket::sincos_2pibyn<double> {
  using sincos_2pibyn::sincos_2pibyn;
};

UnitRoots::UnitRoots(size_t n) : n_(n), table_(std::make_unique<Table>(n)) {}
UnitRoots::~UnitRoots() = default;

Complex<double> UnitRoots::operator()(size_t k) const {
  const auto root = (*table_)[k < n_ ? k : k % n_];
  return {root.r, -root.i};
}

// Fitted to timings. pocketfft passes to and fro between two buffers, so an odd number of passes ends in a
// copy. Its strides are fractions of the length, and where those are multiples of 4 kB they fight over one
// cache set.
double laneFftCost(size_t length) {
  size_t passes = 0, rest = length;
  double cost = 0;
  for (const size_t radix : {8, 4, 2, 3, 5}) {
    for (; rest % radix == 0; rest /= radix) passes++, cost += radix == 8 ? 1.25 : radix == 5 ? 1.1 : 0.85;
  }
  if (rest > 1) return INFINITY;
  if (passes % 2 == 1) cost += 1;
  if (length % 512 == 0) cost += length % 2048 == 0 ? 0.5 : length % 1024 == 0 ? 1.3 : 2.7;
  return cost + std::max(0.0, std::log2(static_cast<double>(length) / 1280)) * 0.5;
}

size_t smoothLength(size_t least) { return pocket::util::good_size_real(least < 1 ? 1 : least); }

}  // namespace exg::EXG_ISA
