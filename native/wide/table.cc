// The jobs that are compiled once more, for the 64-byte vectors of AVX-512. scripts/build/plan.ts lists their
// sources.

#include "jobs/table.h"

#include <string>

namespace exg::EXG_ISA {

// Null for a job that has no such form.
JobFunction lookUpJob(const std::string& name) {
  if (name == "transformRows") return transformRows;
  if (name == "averageReference") return averageReference;
  if (name == "planStepwise") return planStepwise;
  if (name == "stepStepwise") return stepStepwise;
  if (name == "finishStepwise") return finishStepwise;
  if (name == "transformFileRows") return transformFileRows;
  if (name == "finishEpochs") return finishEpochs;
  return nullptr;
}

}  // namespace exg::EXG_ISA
