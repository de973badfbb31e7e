#pragma once

#include "runtime/job.h"

namespace exg::EXG_ISA {

// zapline_jobs.cc
void splitMains(const Args& args, Job& job);
void removeMains(const Args& args, Job& job);

// epoch_quality_jobs.cc
void validateThresholds(const Args& args, Job& job);
void shareStill(const Args& args, Job& job);

}  // namespace exg::EXG_ISA
