#pragma once

// Huge pages for large results and working memory.

#include <cstddef>

namespace exg {

constexpr size_t kHugePage = size_t{2} << 20;

// The size of the huge pages that hold `bytes`; at least one.
constexpr size_t inHugePages(size_t bytes) {
  return bytes == 0 ? kHugePage : (bytes + kHugePage - 1) / kHugePage * kHugePage;
}

// A page fault for every 4 kB costs ten times the copy that causes it.
void adviseHugePages(void* data, size_t bytes);

// `bytes` is a whole number of huge pages. Throws std::bad_alloc.
void* mapHugePages(size_t bytes);
void unmapHugePages(void* data, size_t bytes) noexcept;

}  // namespace exg
