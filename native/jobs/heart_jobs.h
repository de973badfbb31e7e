#pragma once

#include "runtime/job.h"

namespace exg::EXG_ISA {

void delineateBeats(const Args& args, Job& job);
void intervalEntropy(const Args& args, Job& job);

}  // namespace exg::EXG_ISA
