#include "kernels/rows.h"

#include <algorithm>
#include <cmath>

#include "kernels/simd.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t L = kLanes<double>;

template <typename T>
void readRows(const RowSource& source, size_t start, size_t count, double* __restrict out) {
  const T* row = source.row ? static_cast<const T*>(source.row) + start : nullptr;
  const T* other = source.other ? static_cast<const T*>(source.other) + start : nullptr;
  const double* reference = source.reference ? source.reference + start : nullptr;
  const double gain = source.gain, otherGain = source.otherGain, offset = source.offset;
  // Whole vectors only, the last one through a copy: every sample is then rounded in the same way.
  const auto forEachVector = [&](const T* from, auto&& combine) {
    size_t i = 0;
    for (; i + L <= count; i += L) store(out + i, combine(loadWide(from + i), i, false));
    if (i == count) return;
    T rest[L] = {};
    for (size_t j = 0; i + j < count; j++) rest[j] = from[i + j];
    const Vec<double> last = combine(loadWide(rest), i, true);
    for (size_t j = 0; i + j < count; j++) out[i + j] = last[j];
  };
  const auto loadAt = [&](const double* from, size_t i, bool isPartial) {
    if (!isPartial) return load(from + i);
    Vec<double> v{};
    for (size_t j = 0; i + j < count; j++) v[j] = from[i + j];
    return v;
  };
  if (!row) {
    for (size_t i = 0; i < count; i++) out[i] = reference ? offset - reference[i] : offset;
  } else if (reference) {
    forEachVector(row, [&](Vec<double> x, size_t i, bool isPartial) {
      return (x * gain + offset) - loadAt(reference, i, isPartial);
    });
  } else {
    forEachVector(row, [&](Vec<double> x, size_t, bool) { return x * gain + offset; });
  }
  if (other) {
    for (size_t i = 0; i < count; i++) out[i] += otherGain * other[i];
  }
}

}  // namespace

void RowSource::read(size_t start, size_t count, double* out) const {
  if (element == Element::kFloat32) return readRows<float>(*this, start, count, out);
  readRows<double>(*this, start, count, out);
}

void Moments::merge(const Moments& other) {
  if (other.count == 0) return;
  const double total = count + other.count, shift = other.mean - mean;
  squares += other.squares + shift * shift * (count * other.count / total);
  mean += shift * (other.count / total);
  count = total;
}

double Moments::deviation() const { return count > 0 ? std::sqrt(squares / count) : 0; }

bool Moments::isFinite() const { return std::isfinite(mean) && std::isfinite(squares); }

template <typename T>
void RowSink::put(const double* samples, size_t count, T* out) {
  const double centre = centre_, shift = storesCentred_ ? centre : 0;
  Vec<double> sums[2] = {}, squares[2] = {};
  size_t i = 0;
  for (; i + 2 * L <= count; i += 2 * L) {
    for (size_t j = 0; j < 2; j++) {
      const Vec<double> x = load(samples + i + j * L), centred = x - centre;
      sums[j] += centred;
      squares[j] += centred * centred;
      if (out) storeNarrow(out + i + j * L, x - shift);
    }
  }
  double sum = sumLanes(sums[0] + sums[1]), square = sumLanes(squares[0] + squares[1]);
  for (; i < count; i++) {
    sum += samples[i] - centre;
    square += (samples[i] - centre) * (samples[i] - centre);
    if (out) out[i] = static_cast<T>(samples[i] - shift);
  }
  sum_ += sum;
  squares_ += square;
}

void RowSink::write(const double* samples, size_t count) {
  job_.throwIfCancelled();
  const auto& [element, data, limit, window, stride] = destination_;
  while (count > 0) {
    size_t part = count;
    if (written_ >= limit) {
      put<double>(samples, part, nullptr);
    } else {
      const size_t within = written_ % window, at = written_ / window * stride + within;
      part = std::min({count, window - within, limit - written_});
      if (element == Element::kFloat32) {
        put(samples, part, static_cast<float*>(data) + at);
      } else {
        put(samples, part, static_cast<double*>(data) + at);
      }
    }
    samples += part, count -= part, written_ += part;
  }
}

Moments RowSink::moments() const {
  if (written_ == 0) return {};
  const double count = static_cast<double>(written_), squares = squares_ - sum_ * sum_ / count;
  return {count, centre_ + sum_ / count, squares < 0 ? 0 : squares};
}

template <typename T>
bool subtractMean(const T* row, size_t length, size_t from, size_t to, double scale, T* out) {
  // Summed as differences from the first sample, so that a flat row becomes exactly zero.
  const double first = row[from];
  Vec<double> sums[4] = {};
  size_t i = from;
  for (; i + 4 * L <= to; i += 4 * L) {
    for (size_t j = 0; j < 4; j++) sums[j] += loadWide(row + i + j * L) - first;
  }
  double sum = sumLanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; i < to; i++) sum += row[i] - first;
  const double mean = first + sum / static_cast<double>(to - from);
  double poison = mean * 0;
  for (i = 0; i < from; i++) poison += row[i] * 0.0;
  for (i = to; i < length; i++) poison += row[i] * 0.0;
  if (poison != 0) return false;
  for (i = 0; i + L <= length; i += L) storeNarrow(out + i, (loadWide(row + i) - mean) * scale);
  for (; i < length; i++) out[i] = static_cast<T>((row[i] - mean) * scale);
  return true;
}

template bool subtractMean(const float*, size_t, size_t, size_t, double, float*);
template bool subtractMean(const double*, size_t, size_t, size_t, double, double*);

}  // namespace exg::EXG_ISA
