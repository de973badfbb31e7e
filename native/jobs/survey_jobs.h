#pragma once

#include "runtime/job.h"

namespace exg::EXG_ISA {

void surveyWindows(const Args& args, Job& job);

}  // namespace exg::EXG_ISA
