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
  const size_t half = length / 2;
  const auto slotOf = [&](size_t k) { return static_cast<uint32_t>(half_.slotOf(k % half)); };
  bins_.reserve(half + 1);
  for (size_t k = 0; k <= half; k++) bins_.push_back({slotOf(k), slotOf(half - k), roots(k)});
}

void RealLaneFft::addPowers(const ComplexVec<double>* data, size_t first, size_t count, double weight,
                            Vec<double>* sums) const {
  const Bin* const bins = bins_.data();
  const auto add = [=](size_t k, double factor) {
    const ComplexVec<double>&a = data[bins[k].own], &b = data[bins[k].mirror];
    const Complex<double> root = bins[k].root;
    // Each is twice its true value.
    const Vec<double> oddReal = a.i + b.i, oddImaginary = b.r - a.r;
    const Vec<double> real = (a.r + b.r) + oddReal * root.r - oddImaginary * root.i,
                      imaginary = (a.i - b.i) + oddReal * root.i + oddImaginary * root.r;
    sums[k - first] += (real * real + imaginary * imaginary) * factor;
  };
  const size_t end = first + count, last = bins_.size() - 1;
  size_t k = first;
  if (k == 0 && k < end) add(k++, weight / 4);
  for (const size_t stop = std::min(end, last); k < stop; k++) add(k, weight / 2);
  if (k < end) add(k, weight / 4);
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
