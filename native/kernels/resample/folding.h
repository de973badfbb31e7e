#pragma once

// A zero-phase filter and the polyphase resampler after it, in one overlap-save pass.
//
// Raising the rate repeats a block's spectrum, and lowering it adds up the stretches that alias. With both
// filters' gains as weights, that folds the bins straight onto those of the new rate, and is exact.

#include "kernels/fir.h"
#include "kernels/polyphase.h"

namespace exg::EXG_ISA {

// Whether folding can do the two, and is quicker, on a signal of `length`.
bool canFold(const FirSpec& filter, const Polyphase& resampler, size_t length);

// `filter` must outlive the stage. It reads no input that the two stages would not read.
std::unique_ptr<Stage> makeFoldingStage(const FirSpec& filter, std::shared_ptr<const Polyphase> resampler,
                                        Pad pad, size_t length, Stretch outputs);

}  // namespace exg::EXG_ISA
