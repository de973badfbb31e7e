#include "kernels/spectral_grid.h"

#include <algorithm>
#include <cmath>

#include "kernels/interpolator.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

// Gathering and scattering, or filling and reading, cost about this many passes.
constexpr double kOtherPasses = 8;

double sideCost(size_t rows, size_t width) {
  return static_cast<double>(rows * width) * (laneFftCost(rows) + laneFftCost(width) + kOtherPasses);
}

template <typename T>
size_t squareRows(size_t length) {
  size_t rows = 2 * kLanes<T>;
  while (rows * rows < length) rows *= 2;
  return rows;
}

template <typename T>
size_t outputWidth(size_t from, size_t to, size_t rows) {
  constexpr size_t kStrip = SpectralGrid<T>::kStrip;
  const size_t unit = rows * kStrip;
  const double oversampled = Interpolator<T>::kOversampling * static_cast<double>(std::min(from, to));
  const size_t least = smoothLength(static_cast<size_t>(std::ceil(oversampled / static_cast<double>(unit))));
  if (to % unit == 0 && smoothLength(to / unit) == to / unit && to / unit <= 2 * least) return to / rows;
  size_t best = least;
  for (size_t strips = least; 4 * strips <= 5 * least; strips = smoothLength(strips + 1)) {
    if (sideCost(rows, strips * kStrip) < sideCost(rows, best * kStrip)) best = strips;
  }
  return best * kStrip;
}

// The matrix is about square, unless one twice as tall or as wide has cheaper transforms.
template <typename T>
size_t rowsFor(size_t from, size_t to) {
  const auto cost = [&](size_t rows) {
    return sideCost(rows, from / rows) + sideCost(rows, outputWidth<T>(from, to, rows));
  };
  size_t best = squareRows<T>(from);
  for (const size_t rows : {best / 2, best * 2}) {
    const bool fits = rows >= 2 * kLanes<T> && from % (rows * SpectralGrid<T>::kStrip) == 0;
    if (fits && cost(rows) < cost(best)) best = rows;
  }
  return best;
}

}  // namespace

template <typename T>
bool SpectralGrid<T>::canTransform(size_t from) {
  const size_t unit = squareRows<T>(from) * kStrip;
  return from % unit == 0 && smoothLength(from / unit) == from / unit;
}

template <typename T>
SpectralGrid<T>::Side::Side(size_t rows, size_t width) : fft(width), fine(rows / 2 + kLanes<T>) {
  constexpr size_t L = kLanes<T>;
  const UnitRoots roots(rows * width);
  coarse.reserve(fine.size() * width / L);
  for (size_t first = 0; first < fine.size(); first += L) {
    for (size_t column = 0; column < width; column += L) {
      for (size_t row = first; row < first + L; row++) {
        const Complex<double> root = roots(row * column);
        coarse.push_back({static_cast<T>(root.r), static_cast<T>(root.i)});
      }
    }
  }
  for (size_t row = 0; row < fine.size(); row++) {
    for (size_t lane = 0; lane < L; lane++) setLane<T>(fine[row], lane, roots(row * lane));
  }
}

template <typename T>
SpectralGrid<T>::SpectralGrid(size_t from, size_t to)
    : from_(from),
      to_(to),
      rows_(rowsFor<T>(from, to)),
      columnFft_(rows_),
      input_(rows_, from / rows_),
      output_(rows_, outputWidth<T>(from, to, rows_)) {}

template <typename T>
size_t SpectralGrid<T>::storageSize() const {
  return pitch() * std::max(input_.strips(), output_.strips());
}

template <typename T>
double SpectralGrid<T>::fill(const Source& source, double centre, ComplexVec<T>* storage) const {
  alignas(64) double chunk[kChunk];
  const size_t strips = input_.strips(), pitch = this->pitch();
  Vec<T> high{}, low{};
  size_t strip = 0;
  for (size_t start = 0; start < from_; start += kChunk) {
    const size_t count = std::min(kChunk, from_ - start);
    source.read(start, count, chunk);
    for (size_t i = 0; i < count; i += kStrip) {
      const Vec<T> a = loadCentred<T>(chunk + i, centre), b = loadCentred<T>(chunk + i + kLanes<T>, centre);
      high = larger(high, larger(a, b));
      low = larger(low, larger(-a, -b));
      __builtin_prefetch(&storage[strip * pitch + 1], 1);
      storage[strip * pitch] = {a, b};
      if (++strip == strips) strip = 0, storage++;
    }
  }
  return largestLane(larger(high, low));
}

// Puts rows [first, first + lanes) in the lanes. A strip's transform is that of a + ib, for real columns a
// and b; adding and subtracting the mirrored row parts them, each doubled.
template <typename T>
void SpectralGrid<T>::gatherRows(const ComplexVec<T>* storage, size_t first, ComplexVec<T>* row) const {
  constexpr size_t L = kLanes<T>;
  const Complex<T>* coarse = &input_.coarse[first * input_.fft.length() / L];
  const ComplexVec<T>* fine = &input_.fine[first];
  const size_t mask = rows_ - 1, pitch = this->pitch();
  for (size_t strip = input_.strips(); strip-- > 0; storage += pitch, coarse += kStrip, row += kStrip) {
    ComplexVec<T> a[L], b[L];
    for (size_t j = 0; j < L; j++) {
      const size_t mirror = (rows_ - first - j) & mask;
      __builtin_prefetch(storage + 2 * pitch + first + j);
      __builtin_prefetch(storage + 2 * pitch + mirror);
      const ComplexVec<T> z = storage[first + j], m = storage[mirror];
      a[j] = ComplexVec<T>{z.r + m.r, z.i - m.i} * (fine[j] * coarse[j]);
      b[j] = ComplexVec<T>{z.i + m.i, m.r - z.r} * (fine[j] * coarse[L + j]);
    }
    transposeComplex(a, a);
    for (size_t j = 0; j < L; j++) row[j] = a[j];
    transposeComplex(b, b);
    for (size_t j = 0; j < L; j++) row[L + j] = b[j];
  }
}

// Entry k of a row's transform, with k signed, is the whole signal's bin row + k × rows.
template <typename T>
void SpectralGrid<T>::cutSpectrum(size_t first, const ComplexVec<T>* spectrum, ComplexVec<T>* cut) const {
  constexpr int64_t L = kLanes<T>;
  const Interpolator<T>* interpolator = length() == to_ ? nullptr : &Interpolator<T>::shared();
  const int64_t rows = rows_, band = std::min(from_, to_), inWidth = input_.fft.length(),
                outWidth = output_.fft.length();
  const T scale = static_cast<T>(0.5 / static_cast<double>(from_)), perBin = static_cast<T>(1.0 / length());
  Vec<T> lanes;
  for (int64_t j = 0; j < L; j++) lanes[j] = static_cast<T>(j);
  std::fill(cut, cut + outWidth, ComplexVec<T>{});
  for (int64_t k = -(band / 2 / rows) - 1; k <= band / 2 / rows; k++) {
    const int64_t bin = static_cast<int64_t>(first) + k * rows;
    Vec<T> weight = splat(scale);
    if (interpolator) weight *= interpolator->correction((lanes + static_cast<T>(bin)) * perBin);
    if (2 * (std::abs(bin) + L) >= band) {
      for (int64_t j = 0; j < L; j++) {
        const int64_t twice = 2 * std::abs(bin + j);
        weight[j] = twice < band ? weight[j] : twice > band ? T(0) : weight[j] * T(nyquistWeight(from_, to_));
      }
    }
    const ComplexVec<T>& value = spectrum[k < 0 ? k + inWidth : k];
    ComplexVec<T>& target = cut[k < 0 ? k + outWidth : k];
    target = {target.r + value.r * weight, target.i + value.i * weight};
  }
}

template <typename T>
void SpectralGrid<T>::scatterRows(const ComplexVec<T>* row, size_t first, ComplexVec<T>* storage) const {
  constexpr size_t L = kLanes<T>;
  const Complex<T>* coarse = &output_.coarse[first * output_.fft.length() / L];
  const ComplexVec<T>* fine = &output_.fine[first];
  const size_t mask = rows_ - 1, pitch = this->pitch();
  const size_t count = first < rows_ / 2 ? L : 1;  // Past the middle row come the mirrors of earlier ones.
  for (size_t strip = output_.strips(); strip-- > 0; storage += pitch, coarse += kStrip, row += kStrip) {
    ComplexVec<T> left[L], right[L];
    transposeComplex(row, left);
    transposeComplex(row + L, right);
    for (size_t j = 0; j < count; j++) {
      const size_t mirror = (rows_ - first - j) & mask;
      __builtin_prefetch(storage + 2 * pitch + first + j, 1);
      __builtin_prefetch(storage + 2 * pitch + mirror, 1);
      const ComplexVec<T> a = left[j].timesConjugate(fine[j] * coarse[j]);
      const ComplexVec<T> b = right[j].timesConjugate(fine[j] * coarse[L + j]);
      storage[mirror] = {a.r + b.i, b.r - a.i};
      storage[first + j] = {a.r - b.i, a.i + b.r};
    }
  }
}

template <typename T>
void SpectralGrid<T>::transform(ComplexVec<T>* storage) const {
  for (size_t strip = 0; strip < input_.strips(); strip++) columnFft_.forward(storage + strip * pitch());
  const Scratch<ComplexVec<T>> spectrum(input_.fft.length()), cut(output_.fft.length());
  for (size_t first = 0; first <= rows_ / 2; first += kLanes<T>) {
    gatherRows(storage, first, spectrum.data());
    input_.fft.forward(spectrum.data());
    cutSpectrum(first, spectrum.data(), cut.data());
    output_.fft.inverse(cut.data());
    scatterRows(cut.data(), first, storage);
  }
  for (size_t strip = 0; strip < output_.strips(); strip++) columnFft_.inverse(storage + strip * pitch());
}

template <typename T>
void SpectralGrid<T>::read(const ComplexVec<T>* storage, size_t first, size_t strips, T* out) const {
  const size_t width = output_.strips(), pitch = this->pitch();
  size_t strip = first % width, row = first / width % rows_;
  for (size_t i = 0; i < strips; i++, out += kStrip) {
    const ComplexVec<T>* from = storage + strip * pitch + row;
    __builtin_prefetch(from + 1);
    store(out, from->r);
    store(out + kLanes<T>, from->i);
    if (++strip == width) strip = 0, row = (row + 1) & (rows_ - 1);
  }
}

template class SpectralGrid<float>;
template class SpectralGrid<double>;

}  // namespace exg::EXG_ISA
