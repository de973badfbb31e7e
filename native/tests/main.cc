#include <cstdio>
#include <random>
#include <utility>

#include "tests/recording.h"

namespace exg::test {
namespace {

std::vector<std::pair<const char*, void (*)(const InstructionSet&)>>& tests() {
  static std::vector<std::pair<const char*, void (*)(const InstructionSet&)>> all;
  return all;
}

}  // namespace

Test::Test(const char* name, void (*body)(const InstructionSet&)) { tests().emplace_back(name, body); }

void check(bool holds, const std::string& what) {
  if (!holds) throw std::runtime_error(what);
}

void run(const InstructionSet& set, const char* name, const Args& args) {
  Job job(0);
  set.job(name)(args, job);
}

std::vector<double> noise(size_t count, uint32_t seed) {
  std::mt19937 random(seed);
  std::vector<double> values(count);
  for (double& value : values) value = static_cast<double>(random() >> 8) / (1 << 23) - 1;
  return values;
}

}  // namespace exg::test

int main(int count, char** arguments) {
  if (count != 2 && count != 4) {
    std::fprintf(stderr, "Usage: native_tests CALLS_FILE [FUZZ_ROUNDS SEED]\n");
    return 2;
  }
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  exg::test::loadRecording(arguments[1]);
  int passed = 0, failed = 0;
  // The fuzzer forks, so it cannot follow tests that have started threads.
  if (count == 4) {
    for (const exg::InstructionSet& set : exg::supportedSets()) {
      failed += exg::test::fuzz(set, std::stoul(arguments[2]), std::stoul(arguments[3]));
    }
    return failed > 0;
  }
  for (const exg::InstructionSet& set : exg::supportedSets()) {
    const char* const label = set.isWide ? "avx512" : set.name;
    for (const auto& [name, body] : exg::test::tests()) {
      try {
        body(set);
        std::printf("ok      %s: %s\n", label, name);
        passed++;
      } catch (const std::exception& error) {
        std::printf("FAILED  %s: %s: %s\n", label, name, error.what());
        failed++;
      }
    }
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed > 0;
}
