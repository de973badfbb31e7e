#pragma once

#include <cstddef>

namespace exg {

// The cores that this process may use: its affinity mask, capped by a container's CPU quota.
size_t usableCores();

// The bytes of memory that it may use: the machine's, capped by a container's limit.
size_t usableMemory();

// Whether both the CPU and the operating system support AVX2 and FMA.
bool supportsAvx2();

}  // namespace exg
