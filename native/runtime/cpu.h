#pragma once

#include <cstddef>

namespace exg {

// The cores that this process may use: its affinity mask, capped by a container's CPU quota.
size_t usableCores();

// Whether both the CPU and the operating system support AVX2 and FMA.
bool supportsAvx2();

// Whether the jobs of native/wide and the loops of kernels/avx512.h run. EXG_ISA=avx2 in the environment
// forbids it.
bool usesAvx512();

}  // namespace exg
