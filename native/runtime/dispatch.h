#pragma once

#include <string>
#include <vector>

#include "runtime/job.h"
#include "runtime/processor.h"

namespace exg {

// One compilation of native/kernels and native/jobs.
struct InstructionSet {
  const char* name;
  JobFunction (*job)(const std::string& name);
  ProcessorFactory (*processor)(const std::string& name);
  // Whether it takes the jobs of native/wide from the compilation for AVX-512.
  bool isWide = false;
};

// Those that this machine can run, the best last.
std::vector<InstructionSet> supportedSets();

// The best supported one, or the baseline if EXG_ISA says so. Chosen once.
const InstructionSet& activeSet();

}  // namespace exg
