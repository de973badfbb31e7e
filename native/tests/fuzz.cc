#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <fstream>

#include "tests/mutate.h"

#ifdef __SANITIZE_ADDRESS__
// ASan's own operator new ends the process where the real one throws.
extern "C" __attribute__((visibility("default"))) const char* __asan_default_options() {
  return "allocator_may_return_null=1:quarantine_size_mb=16";
}

void* operator new(size_t bytes, std::align_val_t alignment) {
  void* data;
  if (posix_memalign(&data, static_cast<size_t>(alignment), bytes) != 0) throw std::bad_alloc();
  return data;
}
void* operator new(size_t bytes) { return operator new(bytes, std::align_val_t{alignof(max_align_t)}); }
void operator delete(void* data) noexcept { std::free(data); }
void operator delete(void* data, size_t) noexcept { std::free(data); }
void operator delete(void* data, std::align_val_t) noexcept { std::free(data); }
void operator delete(void* data, size_t, std::align_val_t) noexcept { std::free(data); }
void* operator new(size_t bytes, const std::nothrow_t&) noexcept { return std::malloc(bytes); }
#endif

namespace exg::test {
namespace {

// In processor time, so that a busy machine changes nothing.
constexpr itimerval kCancelAfter{{}, {0, 100'000}}, kGiveUpAfter{{}, {10, 0}};
constexpr size_t kMostNewBytes = size_t{128} << 20;

// Shared with the child process that makes the calls, so that it outlives a crash.
struct Progress {
  size_t round, accepted, refused;
  char note[512];
};

int32_t control[2];

void limitMemory() {
  size_t pages;
  if (!(std::ifstream("/proc/self/statm") >> pages)) return;
  const rlim_t bytes = pages * getpagesize() + kMostNewBytes;
  const rlimit limit{bytes, bytes};
  setrlimit(RLIMIT_AS, &limit);
}

void runRounds(const InstructionSet& set, size_t index, size_t rounds, size_t seed, Progress& progress) {
  limitMemory();
  // A damaged offset must not grow the scratch file without bound.
  const rlimit fileLimit{kMostNewBytes, kMostNewBytes};
  setrlimit(RLIMIT_FSIZE, &fileLimit);
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGVTALRM, [](int) { __atomic_store_n(control, 1, __ATOMIC_RELAXED); });
  for (; progress.round < rounds; progress.round++) {
    std::seed_seq seeds{seed, index, progress.round};
    std::mt19937 random(seeds);
    Call call = recording()[index];
    std::string note = mutate(call, random);
    while (random() % 3 == 0) note += mutate(call, random);
    std::snprintf(progress.note, sizeof progress.note, "%s", note.c_str());
    setitimer(ITIMER_VIRTUAL, &kCancelAfter, nullptr);
    setitimer(ITIMER_PROF, &kGiveUpAfter, nullptr);
    control[0] = 0;
    try {
      Job job(1, control);
      replay(set, call, job);
      progress.accepted++;
    } catch (const Error&) {
      progress.refused++;
    } catch (const std::bad_alloc&) {
      progress.refused++;
    }
  }
}

}  // namespace

int fuzz(const InstructionSet& set, size_t rounds, uint32_t seed) {
  void* shared = mmap(nullptr, sizeof(Progress), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  check(shared != MAP_FAILED, "could not share memory");
  Progress& progress = *static_cast<Progress*>(shared);
  int failed = 0;
  for (size_t i = 0; i < recording().size(); i++) {
    for (progress.round = 0; progress.round < rounds; progress.round++) {
      const pid_t child = fork();
      if (child == 0) {
        [&]() noexcept { runRounds(set, i, rounds, seed, progress); }();
        _exit(0);
      }
      int status;
      check(child > 0 && waitpid(child, &status, 0) == child, "could not start a process");
      if (status == 0) break;
      const bool hung = WIFSIGNALED(status) && WTERMSIG(status) == SIGPROF;
      std::printf("FAILED  %s: call %zu, %s, %s when%s\n", set.name, i, recording()[i].name.c_str(),
                  hung ? "hung" : "crashed", progress.note);
      failed++;
    }
  }
  std::printf("%s, seed %u: %zu damaged calls ran, %zu were refused, %d failed\n", set.name, seed,
              progress.accepted, progress.refused, failed);
  munmap(shared, sizeof(Progress));
  return failed;
}

}  // namespace exg::test
