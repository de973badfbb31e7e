#include "runtime/huge_pages.h"

#ifdef _WIN32
#include <windows.h>
#else
#include <sys/mman.h>
#endif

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

#ifdef _WIN32

// Windows has large pages only for accounts with a special right, so these are ordinary ones.
void* mapHugePages(size_t bytes) {
  void* data = VirtualAlloc(nullptr, bytes, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
  if (!data) throw std::bad_alloc();
  return data;
}

void unmapHugePages(void* data, size_t) noexcept { VirtualFree(data, 0, MEM_RELEASE); }

#else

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

#endif

}  // namespace exg
