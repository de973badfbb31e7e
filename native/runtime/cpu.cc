#include "runtime/cpu.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif
#ifdef _WIN32
#include <windows.h>
#endif
#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace exg {

size_t usableCores() {
  size_t cores = std::thread::hardware_concurrency();
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) cores = CPU_COUNT(&allowed);
  if (FILE* file = std::fopen("/sys/fs/cgroup/cpu.max", "re")) {
    size_t quota, period;
    if (std::fscanf(file, "%zu %zu", &quota, &period) == 2 && period > 0) {
      cores = std::min(cores, (quota + period - 1) / period);
    }
    std::fclose(file);
  }
#elif defined(_WIN32)
  // A mask covers one group of up to 64 processors, so only one that leaves some out is a limit.
  if (DWORD_PTR allowed, all;
      GetProcessAffinityMask(GetCurrentProcess(), &allowed, &all) && allowed != 0 && allowed != all) {
    cores = __builtin_popcountll(allowed);
  }
#endif
  return std::max<size_t>(cores, 1);
}

bool supportsAvx2() {
#ifdef __x86_64__
  unsigned eax, ebx, ecx, edx;
  constexpr unsigned kNeeded = bit_FMA | bit_AVX | bit_OSXSAVE;
  if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || (ecx & kNeeded) != kNeeded) return false;
  // Bits 1 and 2 of XCR0: the system saves the XMM and YMM registers.
  __asm__ volatile("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
  if ((eax & 6) != 6) return false;
  return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & bit_AVX2);
#else
  return false;
#endif
}

bool usesAvx512() {
#ifdef __x86_64__
  static const bool uses = [] {
    const char* wanted = std::getenv("EXG_ISA");
    if (!supportsAvx2() || (wanted && std::strcmp(wanted, "avx2") == 0)) return false;
    unsigned eax, ebx, ecx, edx;
    // Bits 5 to 7 of XCR0: the system saves the mask and ZMM registers.
    __asm__ volatile("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
    if ((eax & 0xe0) != 0xe0) return false;
    // Processors from before VBMI2 lower their clock for wide vectors, which would slow the host program.
    constexpr unsigned kNeeded = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
    return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & kNeeded) == kNeeded &&
           (ecx & bit_AVX512VBMI2);
  }();
  return uses;
#else
  return false;
#endif
}

}  // namespace exg
