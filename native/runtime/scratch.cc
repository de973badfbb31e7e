#include "runtime/scratch.h"

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <new>

#include "runtime/huge_pages.h"

namespace exg {
namespace {

constexpr size_t kCacheLine = 64;
constexpr size_t kMostKeptBytes = size_t{128} << 20;
constexpr size_t kMostKeptBlocks = 256;

// Oldest first. Plain data, so nothing is torn down under a running thread at exit.
struct Cache {
  std::mutex mutex;
  ScratchBlock blocks[kMostKeptBlocks];
  size_t count = 0, bytes = 0;

  ScratchBlock remove(size_t i) {
    const ScratchBlock block = blocks[i];
    std::copy(blocks + i + 1, blocks + count, blocks + i);
    count--;
    bytes -= block.bytes;
    return block;
  }
};

Cache& cache() {
  static Cache* instance = new Cache();
  return *instance;
}

size_t roundUp(size_t value, size_t unit) { return (value + unit - 1) / unit * unit; }

ScratchBlock allocate(size_t bytes) {
  if (bytes < kHugePage) return {::operator new(bytes, std::align_val_t{kCacheLine}), bytes};
  // Mapped directly: malloc would keep freed blocks of this size in the resident set.
  bytes = inHugePages(bytes);
  return {mapHugePages(bytes), bytes};
}

void release(ScratchBlock block) {
  if (block.bytes < kHugePage) {
    ::operator delete(block.data, std::align_val_t{kCacheLine});
  } else {
    unmapHugePages(block.data, block.bytes);
  }
}

}  // namespace

ScratchBlock takeScratch(size_t bytes) {
  if (bytes > SIZE_MAX / 4) throw std::bad_alloc();
#ifdef __SANITIZE_ADDRESS__
  // Rounding up would hide overruns.
  if (bytes < kHugePage) return allocate(bytes);
#endif
  bytes = roundUp(std::max<size_t>(bytes, 1), kCacheLine);
  {
    Cache& kept = cache();
    std::lock_guard lock(kept.mutex);
    const size_t most = bytes < kHugePage ? bytes + bytes / 4 : bytes + bytes / 4 + kHugePage;
    for (size_t i = kept.count; i-- > 0;) {
      if (kept.blocks[i].bytes >= bytes && kept.blocks[i].bytes <= most) return kept.remove(i);
    }
  }
  return allocate(bytes);
}

void returnScratch(ScratchBlock block) noexcept {
  if (!block.data) return;
#ifdef __SANITIZE_ADDRESS__
  return release(block);  // Reuse would hide overruns.
#endif
  if (block.bytes > kMostKeptBytes) return release(block);
  Cache& kept = cache();
  std::lock_guard lock(kept.mutex);
  while (kept.count == kMostKeptBlocks || kept.bytes + block.bytes > kMostKeptBytes) release(kept.remove(0));
  kept.blocks[kept.count++] = block;
  kept.bytes += block.bytes;
}

void releaseScratch() {
  Cache& kept = cache();
  std::lock_guard lock(kept.mutex);
  while (kept.count > 0) release(kept.remove(kept.count - 1));
}

}  // namespace exg
