#include "jobs/table.h"

#include <string>

namespace exg::EXG_ISA {
namespace {

struct Entry {
  const char* name;
  JobFunction function;
};

// Constant data: no code of this instruction set may run before the CPU has been checked.
constexpr Entry kJobs[] = {
    {"decodeFrames", decodeFrames},   {"decodeRecords", decodeRecords},
    {"transformRows", transformRows}, {"preprocess", preprocess},
    {"measureRows", measureRows},     {"resampleStim", resampleStim},
    {"windowedSinc", windowedSinc},   {"convolveTaps", convolveTaps},
    {"minimumPhase", minimumPhase},   {"copyBlocks", copyBlocks},
    {"cutWindows", cutWindows},       {"subtractBaseline", subtractBaseline},
    {"findNonFinite", findNonFinite}, {"interpolateNonFinite", interpolateNonFinite},
};

}  // namespace

JobFunction lookUpJob(const std::string& name) {
  for (const Entry& entry : kJobs) {
    if (name == entry.name) return entry.function;
  }
  return nullptr;
}

}  // namespace exg::EXG_ISA
