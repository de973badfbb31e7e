#pragma once

#include <utility>

#include "kernels/fft.h"
#include "kernels/rows.h"

namespace exg::EXG_ISA {

// Where a channel's inner bands wait for the second pass: in `home`, the memory that its outputs will fill,
// and what does not fit there in `overflow`. Without a home, all are in `overflow`.
template <typename T>
class BandStore {
  // Vectors that lie end to end, and how far ahead those lie that come a little later.
  struct Run {
    char* at;
    size_t count, ahead;
  };

 public:
  BandStore(const Destination& home, ComplexVec<T>* overflow)
      : home_(home), perWindow_(home.window * home.width() / kBytes), overflow_(overflow) {}

  // The complex vectors that a home holds.
  static size_t capacityOf(const Destination& home) {
    return home.limit / home.window * (home.window * home.width() / kBytes);
  }

  // Goes from one complex vector to the next. They need not be aligned.
  class Cursor {
   public:
    Cursor(const BandStore& store, size_t first) : store_(store), next_(first) {}

    EXG_INLINE ComplexVec<T> take() {
      const T* const at = advance<false>();
      return {load(at), load(at + kLanes<T>)};
    }

    EXG_INLINE void put(const ComplexVec<T>& value) {
      T* const at = advance<true>();
      store(at, value.r), store(at + kLanes<T>, value.i);
    }

   private:
    // The bands of a long channel have left the cache by the time they are used.
    template <bool kForWriting>
    EXG_INLINE T* advance() {
      if (run_.count == 0) run_ = store_.runFrom(next_), next_ += run_.count;
      prefetch<kBytes, kForWriting>(run_.at + run_.ahead);
      run_.count--;
      return reinterpret_cast<T*>(std::exchange(run_.at, run_.at + kBytes));
    }

    const BandStore& store_;
    size_t next_;
    Run run_{};
  };

 private:
  static constexpr size_t kBytes = sizeof(ComplexVec<T>), kBytesAhead = 2048;

  Run runFrom(size_t vector) const {
    const size_t capacity = capacityOf(home_), stride = home_.stride * home_.width();
    if (vector >= capacity)
      return {reinterpret_cast<char*>(overflow_ + (vector - capacity)), SIZE_MAX, kBytesAhead};
    const size_t within = vector % perWindow_;
    return {home_.windowAt(vector / perWindow_) + within * kBytes, perWindow_ - within,
            perWindow_ * kBytes > 4 * kBytesAhead ? kBytesAhead : stride};
  }

  Destination home_;
  size_t perWindow_;
  ComplexVec<T>* overflow_;
};

}  // namespace exg::EXG_ISA
