#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/job.h"

namespace exg::EXG_ISA {

// Of order 2, where samples match if they differ by less than `radius`, which is positive. `sorted` has the
// samples from the least up, and `times` the place of each. Not finite if no three in a row match.
double sampleEntropy(const double* sorted, const uint64_t* times, size_t count, double radius,
                     const Job& job);

}  // namespace exg::EXG_ISA
