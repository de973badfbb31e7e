#pragma once

#include "runtime/processor.h"

namespace exg::EXG_ISA {

std::unique_ptr<Processor> makeCrossingStream(const Args& args);
std::unique_ptr<Processor> makeMeanSquareStream(const Args& args);

}  // namespace exg::EXG_ISA
