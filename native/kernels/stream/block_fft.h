#pragma once

#include <vector>

#include "kernels/stream/fetch_queue.h"

namespace exg::EXG_ISA {

// The unscaled transforms of overlap-save on two blocks, with the bins out of order as in scrambled_fft.h.
// Unlike that one it reads and writes the blocks where they lie, and serves a queue while it computes.
class BlockFft {
 public:
  // `block` is a power of four, 16 or more.
  explicit BlockFft(size_t block);

  void forward(const Frame* earlier, const Frame* later, Frame* bins, FetchQueue& queue) const;
  // Gives only the later block, and spoils the bins.
  void inverse(Frame* bins, Frame* later, FetchQueue& queue) const;

 private:
  struct Twiddles {
    Complex<double> once, twice, thrice;
  };

  template <bool kForward>
  void split(Frame* data, size_t size, size_t part, FetchQueue& queue) const;

  size_t block_;
  std::vector<Twiddles> twiddles_;  // For each part, the powers of the fourth root of its c.
};

}  // namespace exg::EXG_ISA
