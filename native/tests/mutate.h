#pragma once

#include <random>

#include "tests/recording.h"

namespace exg::test {

// Damages one argument of the call, and says how.
std::string mutate(Call& call, std::mt19937& random);

}  // namespace exg::test
