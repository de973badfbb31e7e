#pragma once

// Between a channel's float64 chunks and a transform's working type. A level is kept out of that type, where
// it would use up float32's precision. The vectors of working memory lie `stride` elements apart.

#include "kernels/signal.h"

namespace exg::EXG_ISA {

// Reads `length` samples less `centre`, with zeros to fill the last vector. Returns their largest magnitude.
template <typename T>
double readCentred(const Reader& reader, size_t start, size_t length, double centre, T* vectors,
                   size_t stride);

// Writes samples [start, end) plus `centre`.
template <typename T>
void writeCentred(const T* vectors, size_t stride, size_t start, size_t end, double centre, Sink& sink);

}  // namespace exg::EXG_ISA
