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

namespace avx512 {
JobFunction lookUpJob(const std::string& name);
}  // namespace avx512

std::vector<InstructionSet> supportedSets() {
  std::vector<InstructionSet> sets;
#ifdef __aarch64__
  sets.push_back({"neon", baseline::lookUpJob, baseline::lookUpProcessor});  // Every arm64 CPU has it.
#elif !defined(EXG_NO_BASELINE)  // A quick build of the native tests leaves it out.
  sets.push_back({"baseline", baseline::lookUpJob, baseline::lookUpProcessor});
#endif
#ifdef EXG_HAS_AVX2
  if (supportsAvx2()) sets.push_back({"avx2", avx2::lookUpJob, avx2::lookUpProcessor});
  const auto widest = [](const std::string& name) {
    const JobFunction job = avx512::lookUpJob(name);
    return job ? job : avx2::lookUpJob(name);
  };
  if (usesAvx512()) sets.push_back({"avx2", widest, avx2::lookUpProcessor, true});
#endif
  return sets;
}

const InstructionSet& activeSet() {
  static const InstructionSet active = [] {
    const char* wanted = std::getenv("EXG_ISA");
    return wanted && std::strcmp(wanted, "baseline") == 0 ? supportedSets().front() : supportedSets().back();
  }();
  return active;
}

}  // namespace exg
