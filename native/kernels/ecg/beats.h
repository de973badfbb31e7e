#pragma once

// The second half of QRS detection: which candidates are beats.

#include "kernels/ecg/candidates.h"

namespace exg::EXG_ISA {

// The sample of each beat's R wave, in rising order.
std::vector<size_t> chooseBeats(const Survey& survey, double sfreq);

}  // namespace exg::EXG_ISA
