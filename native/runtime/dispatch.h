#pragma once

#include <string>
#include <vector>

#include "runtime/job.h"

namespace exg {

// One compilation of native/kernels and native/jobs.
struct InstructionSet {
  const char* name;
  JobFunction (*lookUpJob)(const std::string& name);  // Null if unknown.

  JobFunction job(const std::string& jobName) const;
};

// Those that this machine can run, the best last.
std::vector<InstructionSet> supportedSets();

// The best supported one, or the baseline if EXG_ISA says so. Chosen once.
const InstructionSet& activeSet();

}  // namespace exg
