#pragma once

// Huge pages for large results and working memory. The system must clear fresh pages, which takes as long as
// reading a file into them, so those that were in use wait a moment for the next call.

#include <cstddef>

namespace exg {

constexpr size_t kHugePage = size_t{2} << 20;

// The size of the huge pages that hold `bytes`; at least one.
constexpr size_t inHugePages(size_t bytes) {
  return bytes == 0 ? kHugePage : (bytes + kHugePage - 1) / kHugePage * kHugePage;
}

// A page fault for every 4 kB costs ten times the copy that causes it.
void adviseHugePages(void* data, size_t bytes);

// Uninitialised: it may hold an earlier result. Throws std::bad_alloc.
void* takePages(size_t bytes);
// Safe on any thread.
void returnPages(void* data, size_t bytes) noexcept;

// The most bytes that may wait, unless set: a sixteenth of the memory that the process may use, up to 1 GiB.
size_t defaultSpareBytes();
void setMostSpareBytes(size_t bytes);
size_t spareBytes();

}  // namespace exg
