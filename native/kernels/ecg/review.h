#pragma once

// The last step of QRS detection: the beats that a threshold on slope got wrong.

#include "kernels/ecg/medians.h"

namespace exg::EXG_ISA {

// `beats` with the wide and small ones that they lack, and without artefacts. `outlines` and `floors` have an
// entry for each of `peaks`.
Indices reviewBeats(const std::vector<Candidate>& peaks, const std::vector<Outline>& outlines,
                    const std::vector<double>& floors, const Indices& beats);

}  // namespace exg::EXG_ISA
