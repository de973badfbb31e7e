#include "runtime/dispatch.h"

#include <cstdlib>
#include <cstring>

#include "runtime/cpu.h"

namespace exg {

namespace baseline {
JobFunction lookUpJob(const std::string& name);
ProcessorFactory lookUpProcessor(const std::string& name);
}  // namespace baseline
namespace avx2 {
JobFunction lookUpJob(const std::string& name);
ProcessorFactory lookUpProcessor(const std::string& name);
}  // namespace avx2

std::vector<InstructionSet> supportedSets() {
#ifdef __aarch64__
  return {{"neon", baseline::lookUpJob, baseline::lookUpProcessor}};  // NEON is part of every arm64 CPU.
#elif defined(EXG_NO_BASELINE)                                        // A quick build of the native tests.
  return {{"avx2", avx2::lookUpJob, avx2::lookUpProcessor}};
#else
  std::vector<InstructionSet> sets{{"baseline", baseline::lookUpJob, baseline::lookUpProcessor}};
#ifdef EXG_HAS_AVX2
  if (supportsAvx2()) sets.push_back({"avx2", avx2::lookUpJob, avx2::lookUpProcessor});
#endif
  return sets;
#endif
}

const InstructionSet& activeSet() {
  static const InstructionSet active = [] {
    const char* wanted = std::getenv("EXG_ISA");
    return wanted && std::strcmp(wanted, "baseline") == 0 ? supportedSets().front() : supportedSets().back();
  }();
  return active;
}

}  // namespace exg
