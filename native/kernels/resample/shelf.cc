#include "kernels/resample/shelf.h"

#include <algorithm>
#include <cstring>

namespace exg::EXG_ISA {

Shelf::Shelf(const Destination& home, size_t stride, char* overflow)
    : home_(home), stride_(stride), overflow_(overflow) {}

size_t Shelf::overflowBytes(const Destination& home, size_t stride, size_t blocks) {
  const size_t total = product(blocks + 1, stride);
  return total - std::min(total, product(home.limit, home.width()));
}

template <typename Copy>
void Shelf::eachPiece(size_t block, size_t bytes, Copy&& copy) const {
  const size_t width = home_.width(), limit = home_.limit * width, window = home_.window * width;
  for (size_t done = 0, at = (block + 1) * stride_; done < bytes;) {
    if (at >= limit) return copy(overflow_ + (at - limit), done, bytes - done);
    const size_t within = at % window, part = std::min({bytes - done, window - within, limit - at});
    copy(static_cast<char*>(home_.data) + at / window * home_.stride * width + within, done, part);
    done += part, at += part;
  }
}

void Shelf::put(size_t block, const void* band, size_t bytes) const {
  eachPiece(block, bytes, [&](char* place, size_t done, size_t part) {
    std::memcpy(place, static_cast<const char*>(band) + done, part);
  });
}

void Shelf::get(size_t block, void* band, size_t bytes) const {
  eachPiece(block, bytes, [&](const char* place, size_t done, size_t part) {
    std::memcpy(static_cast<char*>(band) + done, place, part);
  });
}

}  // namespace exg::EXG_ISA
