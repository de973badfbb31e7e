#include "kernels/spectra/any_fft.h"

#include <algorithm>

#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

// A pass of a prime above 11 costs in proportion to that prime.
bool isAwkward(size_t length) {
  constexpr size_t kMostSum = 48;
  size_t sum = 0;
  for (size_t factor = 2; factor <= kMostSum; factor++) {
    for (; length % factor == 0; length /= factor) sum += factor > 11 ? factor : 0;
  }
  return length > 1 || sum > kMostSum;
}

}  // namespace

size_t quickLength(size_t least) {
  size_t best = smoothLength(least);
  for (size_t length = best; length < least + least / 2; length = smoothLength(length + 1)) {
    if (length * (laneFftCost(length) + 2) < best * (laneFftCost(best) + 2)) best = length;
  }
  return best;
}

RealLaneFft::RealLaneFft(size_t length) : half_(length / 2) {
  const UnitRoots roots(length);
  for (size_t k = 0; k <= length / 2; k++) roots_.push_back(roots(k));
}

AnyLaneFft::AnyLaneFft(size_t length)
    : length_(length), fft_(isAwkward(length) ? quickLength(2 * length - 1) : length) {
  if (RealLaneFft::takes(length)) real_.emplace(length);
  if (room() == length) return;
  const UnitRoots roots(2 * length);
  const Scratch<ComplexVec<double>> kernel(room());
  std::fill_n(kernel.data(), room(), ComplexVec<double>{});
  for (size_t i = 0, square = 0; i < length; square = (square + 2 * i + 1) % (2 * length), i++) {
    chirp_.push_back(roots(square));
    kernel[i] = kernel[(room() - i) % room()] = {splat(chirp_[i].r), splat(-chirp_[i].i)};
  }
  fft_.forward(kernel.data());
  for (size_t k = 0; k < room(); k++) response_.push_back({kernel[k].r[0] / room(), kernel[k].i[0] / room()});
}

void AnyLaneFft::forward(ComplexVec<double>* data) const {
  if (chirp_.empty()) return fft_.forward(data);
  for (size_t i = 0; i < length_; i++) data[i] = data[i] * chirp_[i];
  std::fill(data + length_, data + room(), ComplexVec<double>{});
  fft_.forward(data);
  for (size_t k = 0; k < room(); k++) data[k] = data[k] * response_[k];
  fft_.inverse(data);
  for (size_t k = 0; k < length_; k++) data[k] = data[k] * chirp_[k];
}

}  // namespace exg::EXG_ISA
