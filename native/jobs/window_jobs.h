#pragma once

#include "runtime/job.h"

namespace exg::EXG_ISA {

void smoothRows(const Args& args, Job& job);
void windowBands(const Args& args, Job& job);

}  // namespace exg::EXG_ISA
