#pragma once

#include "kernels/rows.h"

namespace exg::EXG_ISA {

// Where a channel's inner bands wait for the second pass, when all channels make the first one together: in
// the memory that its outputs will fill, and what does not fit there in `overflow`.
class Shelf {
 public:
  // A place is `stride` bytes, which hold a block's inner band or its outputs. The first place stays empty,
  // so outputs never catch up with a band that has yet to be read.
  Shelf(const Destination& home, size_t stride, char* overflow);

  static size_t overflowBytes(const Destination& home, size_t stride, size_t blocks);

  void put(size_t block, const void* band, size_t bytes) const;
  void get(size_t block, void* band, size_t bytes) const;

 private:
  template <typename Copy>
  void eachPiece(size_t block, size_t bytes, Copy&& copy) const;

  Destination home_;
  size_t stride_;
  char* overflow_;
};

}  // namespace exg::EXG_ISA
