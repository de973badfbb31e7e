#include "kernels/fft.h"

#include <pocketfft_hdronly.h>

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

template class LaneFft<float>;
template class LaneFft<double>;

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

size_t smoothLength(size_t least) { return pocket::util::good_size_real(least < 1 ? 1 : least); }

}  // namespace exg::EXG_ISA
