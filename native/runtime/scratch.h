#pragma once

#include <cstddef>
#include <utility>

#include "runtime/error.h"

namespace exg {

// Gives the blocks that are kept for reuse back to the system.
void releaseScratch();

struct ScratchBlock {
  void* data = nullptr;
  size_t bytes = 0;
};

ScratchBlock takeScratch(size_t bytes);
void returnScratch(ScratchBlock block) noexcept;

// Uninitialised working memory, aligned to a cache line and reused from call to call.
template <typename T>
class Scratch {
 public:
  Scratch() = default;
  explicit Scratch(size_t count) : block_(takeScratch(product(count, sizeof(T)))) {}
  Scratch(Scratch&& other) noexcept : block_(std::exchange(other.block_, {})) {}
  Scratch& operator=(Scratch&& other) noexcept {
    std::swap(block_, other.block_);
    return *this;
  }
  ~Scratch() { returnScratch(block_); }

  T* data() const { return static_cast<T*>(block_.data); }
  T& operator[](size_t i) const { return data()[i]; }

 private:
  ScratchBlock block_;
};

}  // namespace exg
