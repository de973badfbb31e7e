#include "kernels/rows.h"

#include <algorithm>
#include <cmath>

#include "kernels/simd.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t L = kLanes<double>;

// Hardware prefetching stops at every page's end, and rows are read about a page at a time.
template <size_t kBytesAhead = 4096, typename T>
EXG_INLINE void prefetchAhead(const T* from, size_t count) {
  for (size_t i = 0; i < count * sizeof(T); i += 64)
    __builtin_prefetch(reinterpret_cast<const char*>(from) + kBytesAhead + i);
}

// A reader's samples from some start on. Where there is no other row or reference, a stand-in never counts.
template <bool kHasOther, bool kHasReference, typename T>
struct Terms {
  const T *row, *other;
  const double* reference;
  double gain, otherGain, offset;

  template <typename Get>
  EXG_INLINE Vec<double> sumAt(size_t i, Get&& get) const {
    Vec<double> v = get(row + i) * gain + offset;
    if (kHasOther) v += get(other + i) * otherGain;
    return kHasReference ? v - get(reference + i) : v;
  }

  EXG_INLINE Vec<double> vectorAt(size_t i) const {
    return sumAt(i, [](auto* from) { return loadWide(from); });
  }

  // It goes through vectors too, so that every sample is rounded in the same way.
  EXG_INLINE double sampleAt(size_t i) const {
    return sumAt(i, [](auto* from) { return inRegister(splat<double>(*from)); })[0];
  }

  EXG_INLINE void prefetchStep(size_t i) const {
    prefetchAhead(row + i, kRowStep);
    if (kHasOther) prefetchAhead(other + i, kRowStep);
    if (kHasReference) prefetchAhead(reference + i, kRowStep);
  }
};

// Calls `use` with the terms of a reader that has a row.
template <typename Use>
auto withTerms(const RowReader& reader, size_t start, Use&& use) {
  return withStored({reader.element}, [&](auto* type) {
    using T = std::remove_pointer_t<decltype(type)>;
    const T* const row = static_cast<const T*>(reader.row) + start;
    const T* const other = reader.other ? static_cast<const T*>(reader.other) + start : row;
    const double* const reference = reader.reference ? reader.reference + start : nullptr;
    const auto call = [&](auto terms) {
      return use(decltype(terms){row, other, reference, reader.gain, reader.otherGain, reader.offset});
    };
    if (reference) return reader.other ? call(Terms<true, true, T>()) : call(Terms<false, true, T>());
    return reader.other ? call(Terms<true, false, T>()) : call(Terms<false, false, T>());
  });
}

void readWithoutRow(const RowReader& reader, size_t start, size_t count, double* out) {
  withStored({reader.element, const_cast<void*>(reader.other)}, [&](const auto* other) {
    for (size_t i = start; i < start + count; i++)
      *out++ = reader.offset + (other ? reader.otherGain * other[i] : 0) -
               (reader.reference ? reader.reference[i] : 0);
  });
}

constexpr size_t kRowGroup = kVectorBytes == 64 ? 8 : 4;

// Adds each of some plain rows, less `base`, to `sums`. `count` is whole steps.
constexpr size_t kSumStep = 16;
template <typename T>
void addGroup(const RowReader* group, size_t start, size_t count, const double* base, double* sums) {
  const T* rows[kRowGroup];
  double gains[kRowGroup], offsets[kRowGroup];
  for (size_t r = 0; r < kRowGroup; r++)
    rows[r] = static_cast<const T*>(group[r].row) + start, gains[r] = group[r].gain,
    offsets[r] = group[r].offset;
  for (size_t i = 0; i < count; i += kSumStep) {
    for (const T* row : rows) prefetchAhead<1024>(row + i, kSumStep);
    for (size_t j = i; j < i + kSumStep; j += L) {
      const Vec<double> first = load(base + j);
      Vec<double> sum = load(sums + j);
      for (size_t r = 0; r < kRowGroup; r++) sum += (loadWide(rows[r] + j) * gains[r] + offsets[r]) - first;
      store(sums + j, sum);
    }
  }
}

}  // namespace

// Summed as differences from the first row, so that equal rows cancel exactly.
void averageRows(const std::vector<RowReader>& rows, Stretch stretch, double* out) {
  const size_t start = stretch.start, length = stretch.length;
  for (size_t at = 0; at < length; at += kChunk)
    rows[0].read(start + at, std::min(kChunk, length - at), out + at);
  const Scratch<double> sums(length);
  std::fill_n(sums.data(), length, 0.0);
  alignas(64) double chunk[kChunk];
  for (size_t first = rows.size() % kRowGroup == 0 ? 0 : 1; first < rows.size(); first += kRowGroup) {
    const RowReader *group = &rows[first], *end = rows.data() + std::min(first + kRowGroup, rows.size());
    const auto isPlain = [](const RowReader& reader) { return reader.row && !reader.other; };
    const size_t done = std::count_if(group, end, isPlain) == kRowGroup ? length / kSumStep * kSumStep : 0;
    withStored({group->element}, [&](auto* type) {
      if (done > 0) addGroup<std::remove_pointer_t<decltype(type)>>(group, start, done, out, sums.data());
    });
    for (; group < end; group++) {
      for (size_t at = done; at < length; at += kChunk) {
        const size_t count = std::min(kChunk, length - at);
        group->read(start + at, count, chunk);
        for (size_t i = 0; i < count; i++) sums[at + i] += chunk[i] - out[at + i];
      }
    }
  }
  const double share = 1 / static_cast<double>(rows.size());
  for (size_t i = 0; i < length; i++) out[i] += sums[i] * share;
}

void RowReader::read(size_t start, size_t count, double* out) const {
  if (!row) return readWithoutRow(*this, start, count, out);
  withTerms(*this, start, [=](const auto terms) {
    size_t i = 0;
    for (; i + kRowStep <= count; i += kRowStep) {
      terms.prefetchStep(i);
      for (size_t j = 0; j < kRowStep; j += L) store(out + i + j, terms.vectorAt(i + j));
    }
    for (; i < count; i++) out[i] = terms.sampleAt(i);
  });
}

template <typename T>
double RowReader::readCentred(size_t start, size_t count, double centre, T* vectors, size_t stride) const {
  return withTerms(*this, start, [=](const auto terms) -> double {
    const double level = centre;
    const size_t end = count, step = stride;
    Vec<T> high{}, low{};
    T* to = vectors;
    for (size_t i = 0; i < end; i += kRowStep) {
      terms.prefetchStep(i);
      for (size_t j = 0; j < kRowStep; j += kLanes<T>, to += step) {
        alignas(64) double wide[kLanes<T>];
        for (size_t k = 0; k < kLanes<T>; k += L) store(wide + k, terms.vectorAt(i + j + k));
        const Vec<T> v = loadCentred<T>(wide, level);
        high = larger(high, v), low = low < v ? low : v;
        store(to, v);
      }
    }
    return largestLane(larger(high, -low));
  });
}

template double RowReader::readCentred(size_t, size_t, double, float*, size_t) const;
template double RowReader::readCentred(size_t, size_t, double, double*, size_t) const;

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
  const size_t ahead = destination_.stride == 0 ? 1024 : destination_.stride;
  Vec<double> sums[4] = {}, squares[4] = {};
  size_t i = 0;
  for (; i + 4 * L <= count; i += 4 * L) {
    for (size_t j = 0; j < 4; j++) {
      const Vec<double> x = load(samples + i + j * L), centred = x - centre;
      sums[j] += centred;
      squares[j] += centred * centred;
      if (out) storeNarrow(out + i + j * L, x - shift);
    }
    for (size_t j = 0; out && j < 4 * L; j += 64 / sizeof(T)) __builtin_prefetch(out + i + j + ahead, 1);
  }
  double sum = sumLanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
  double square = sumLanes((squares[0] + squares[1]) + (squares[2] + squares[3]));
  for (; i < count; i++) {
    sum += samples[i] - centre;
    square += (samples[i] - centre) * (samples[i] - centre);
    if (out) out[i] = static_cast<T>(samples[i] - shift);
  }
  sum_ += sum;
  squares_ += square;
}

void RowSink::write(const double* samples, size_t count) {
  job_.checkIn();
  const size_t limit = destination_.limit, window = destination_.window;
  while (count > 0) {
    size_t part = count;
    if (written_ >= limit) {
      put<double>(samples, part, nullptr);
    } else {
      const size_t within = written_ % window;
      void* const start = destination_.windowAt(written_ / window);
      part = std::min({count, window - within, limit - written_});
      if (destination_.element == Element::kFloat32) {
        put(samples, part, static_cast<float*>(start) + within);
      } else {
        put(samples, part, static_cast<double*>(start) + within);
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

}  // namespace exg::EXG_ISA
