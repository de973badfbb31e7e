#include "runtime/huge_pages.h"

#include <sys/mman.h>

#include <cstdint>
#include <new>

namespace exg {

void adviseHugePages([[maybe_unused]] void* data, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t skip = -reinterpret_cast<uintptr_t>(data) % kHugePage;
  if (bytes < skip + kHugePage) return;
  madvise(static_cast<char*>(data) + skip, (bytes - skip) / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

void* mapHugePages(size_t bytes) {
  void* mapped = mmap(nullptr, bytes + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const size_t skip = -reinterpret_cast<uintptr_t>(mapped) % kHugePage;
  char* data = static_cast<char*>(mapped) + skip;
  if (skip > 0) munmap(mapped, skip);
  munmap(data + bytes, kHugePage - skip);
  adviseHugePages(data, bytes);
  return data;
}

void unmapHugePages(void* data, size_t bytes) noexcept { munmap(data, bytes); }

}  // namespace exg
