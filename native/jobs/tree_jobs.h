#pragma once

// The job of lib/sleep/lightgbm.ts, which describes its arguments.

#include "runtime/job.h"

namespace exg::EXG_ISA {

void sumTrees(const Args& args, Job& job);

}  // namespace exg::EXG_ISA
