#include "kernels/centred.h"

#include <algorithm>

#include "kernels/rows.h"
#include "kernels/simd.h"

namespace exg::EXG_ISA {

template <typename T>
double readCentred(const Reader& reader, size_t start, size_t length, double centre, T* vectors,
                   size_t stride) {
  alignas(64) double chunk[kChunk];
  Vec<T> high{}, low{};
  double peak = 0;
  for (size_t done = 0, count; done < length; done += count) {
    // Stored rows need not go through a chunk. Where the rest has padding, its next chunk may yet have none.
    const RowReader* rows = nullptr;
    size_t place = 0;
    for (const size_t most : {length - done, std::min(kChunk, length - done)}) {
      if (rows) break;
      count = most / kRowStep * kRowStep;
      rows = count > 0 ? reader.rowsOf(place = start + done, count) : nullptr;
    }
    if (rows) {
      peak = std::max(peak, rows->readCentred(place, count, centre, vectors, stride));
      vectors += count / kLanes<T> * stride;
      continue;
    }
    count = std::min(kChunk, length - done);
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
