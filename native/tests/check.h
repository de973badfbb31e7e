#pragma once

// The little that the native tests need. They run without Node, so that sanitizers and emulators can run
// them.

#include <cstdint>
#include <string>
#include <vector>

#include "runtime/dispatch.h"

namespace exg::test {

// Registers a test, which runs once on each instruction set that the machine has.
struct Test {
  Test(const char* name, void (*body)(const InstructionSet&));
};

// Fails the test unless `holds`.
void check(bool holds, const std::string& what);

// Fails the test unless the two differ nowhere by more than `tolerance`.
template <typename T>
void checkClose(const std::vector<T>& got, const std::vector<double>& expected, double tolerance,
                const std::string& what) {
  check(got.size() == expected.size(), what + ": lengths differ");
  for (size_t i = 0; i < got.size(); i++) {
    const double error = got[i] - expected[i];
    if (!(error <= tolerance && -error <= tolerance)) check(false, what + ": off at " + std::to_string(i));
  }
}

// Runs a job on all threads.
void run(const InstructionSet& set, const char* job, const Args& args);

// Seeded values in [-1, 1), each exact in float32.
std::vector<double> noise(size_t count, uint32_t seed);

template <typename T>
Array arrayOf(std::vector<T>& values) {
  return {elementOf<T>(), values.data(), values.size()};
}

}  // namespace exg::test
