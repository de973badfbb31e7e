#include "runtime/dispatch.h"

#include <cstdlib>
#include <cstring>

#include "runtime/cpu.h"

namespace exg {

namespace baseline {
JobFunction lookUpJob(const std::string& name);
}
namespace avx2 {
JobFunction lookUpJob(const std::string& name);
}

JobFunction InstructionSet::job(const std::string& jobName) const {
  const JobFunction found = lookUpJob(jobName);
  require(found != nullptr, "no such job");
  return found;
}

std::vector<InstructionSet> supportedSets() {
#ifdef __aarch64__
  return {{"neon", baseline::lookUpJob}};  // NEON is part of every arm64 CPU.
#else
  std::vector<InstructionSet> sets{{"baseline", baseline::lookUpJob}};
#ifdef EXG_HAS_AVX2
  if (supportsAvx2()) sets.push_back({"avx2", avx2::lookUpJob});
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
