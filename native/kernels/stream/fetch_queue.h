#pragma once

#include <vector>

#include "kernels/strips.h"

namespace exg::EXG_ISA {

// Frames that will be needed, in that order. The states of a thousand channels are far larger than the
// caches, and a kernel that calls `fetch` every thirty cycles or so hides the wait for them behind its
// arithmetic.
class FetchQueue {
 public:
  void clear() {
    spans_.clear();
    next_ = 0, left_ = 0;
  }

  void add(const Frame* first, size_t count) { spans_.push_back({first, count}); }
  size_t size() const { return spans_.size(); }

  // It is too late for what was added before the queue had this size.
  void skipTo(size_t size) {
    if (next_ <= size) next_ = size, left_ = 0;
  }

  EXG_INLINE void fetch() {
    if (left_ <= 0) {
      if (next_ == spans_.size()) return;
      at_ = spans_[next_].data, left_ = static_cast<ptrdiff_t>(spans_[next_++].size);
    }
    __builtin_prefetch(at_, 0, 2);
    __builtin_prefetch(at_ + 1, 0, 2);
    at_ += 2, left_ -= 2;
  }

 private:
  std::vector<Span<const Frame>> spans_;
  size_t next_ = 0;
  const Frame* at_ = nullptr;
  ptrdiff_t left_ = 0;
};

}  // namespace exg::EXG_ISA
