#pragma once

// The jobs of lib/steps/decoding. Only table.cc includes this.

#include "runtime/job.h"

namespace exg::EXG_ISA {

void epochCovariances(const Args& args, Job& job);
void shrinkCovariances(const Args& args, Job& job);
void canonicalCorrelations(const Args& args, Job& job);
void tangentVectors(const Args& args, Job& job);
void riemannMean(const Args& args, Job& job);
void scoreEpochs(const Args& args, Job& job);
void solvePositive(const Args& args, Job& job);

}  // namespace exg::EXG_ISA
