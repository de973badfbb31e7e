#pragma once

// Memory for large results. The system must clear fresh pages, which takes as long as reading a file into
// them, so the pages of a collected result wait a moment for the next one.

#include "runtime/scratch.h"

namespace exg {

// Uninitialised: it may hold an earlier result. Throws std::bad_alloc.
void* takeResultMemory(size_t bytes);
// Safe on any thread.
void returnResultMemory(void* data, size_t bytes) noexcept;

// The most bytes that may wait, unless set: a sixteenth of the memory that the process may use, up to 1 GiB.
size_t defaultSpareBytes();
void setMostSpareBytes(size_t bytes);
size_t spareBytes();

}  // namespace exg
