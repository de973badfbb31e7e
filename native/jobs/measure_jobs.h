#pragma once

// The jobs of lib/steps/features that measure epochs and spectra.

#include "runtime/job.h"

namespace exg::EXG_ISA {

void timeMeasures(const Args& args, Job& job);
void fitSpectra(const Args& args, Job& job);
void sumPairs(const Args& args, Job& job);
void finishPairs(const Args& args, Job& job);
void sumEpochs(const Args& args, Job& job);

}  // namespace exg::EXG_ISA
