#include "kernels/centred.h"

#include <algorithm>

#include "kernels/rows.h"
#include "kernels/simd.h"

namespace exg::EXG_ISA {

template <typename T>
double readCentred(const Reader& reader, size_t start, size_t length, double centre, T* vectors,
                   size_t stride) {
  // Stored rows need not go through a chunk.
  size_t place = start;
  const RowReader* const rows = length >= kRowStep ? reader.rowsOf(place, length) : nullptr;
  const size_t direct = rows ? length / kRowStep * kRowStep : 0;
  const double peak = rows ? rows->readCentred(place, direct, centre, vectors, stride) : 0;
  vectors += direct / kLanes<T> * stride;
  alignas(64) double chunk[kChunk];
  Vec<T> high{}, low{};
  for (size_t done = direct; done < length; done += kChunk) {
    const size_t count = std::min(kChunk, length - done);
    reader.read(start + done, count, chunk);
    std::fill(chunk + count, chunk + roundUp(count, kLanes<T>), centre);
    for (size_t i = 0; i < count; i += kLanes<T>, vectors += stride) {
      const Vec<T> v = loadCentred<T>(chunk + i, centre);
      high = larger(high, v);
      low = larger(low, -v);
      store(vectors, v);
    }
  }
  return std::max<double>(peak, largestLane(larger(high, low)));
}

template <typename T>
void writeCentred(const T* vectors, size_t stride, size_t start, size_t end, double centre, Sink& sink) {
  alignas(64) double chunk[kChunk];
  for (size_t at = start - start % kLanes<T>; at < end; at += kChunk) {
    const size_t count = std::min(kChunk, end - at), skip = at < start ? start - at : 0;
    const T* from = vectors + at / kLanes<T> * stride;
    for (size_t i = 0; i < count; i += kLanes<T>, from += stride) widenVector(from, centre, chunk + i);
    sink.write(chunk + skip, count - skip);
  }
}

template double readCentred(const Reader&, size_t, size_t, double, float*, size_t);
template double readCentred(const Reader&, size_t, size_t, double, double*, size_t);
template void writeCentred(const float*, size_t, size_t, size_t, double, Sink&);
template void writeCentred(const double*, size_t, size_t, size_t, double, Sink&);

}  // namespace exg::EXG_ISA
