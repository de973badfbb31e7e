#pragma once

// The jobs of lib/steps/features that measure epochs and spectra.

#include "runtime/job.h"

namespace exg::EXG_ISA {

void timeMeasures(const Args& args, Job& job);

}  // namespace exg::EXG_ISA
