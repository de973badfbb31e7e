#pragma once

#include <cstddef>
#include <utility>

#include "runtime/error.h"

namespace exg {

constexpr size_t kHugePage = size_t{2} << 20;

// A page fault for every 4 kB costs ten times the copy that causes it.
void adviseHugePages(void* data, size_t bytes);

// The size of the huge pages that hold `bytes`; at least one.
constexpr size_t inHugePages(size_t bytes) {
  return bytes == 0 ? kHugePage : (bytes + kHugePage - 1) / kHugePage * kHugePage;
}

// Fresh, aligned memory of such a size, to be freed with munmap.
void* mapHugePages(size_t bytes);

// Has the C library reuse the memory of collected results, where it would map fresh pages for each.
void keepFreedHeap();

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
