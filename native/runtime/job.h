#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>

#include "runtime/args.h"

namespace exg {

// What a running job may ask of the runtime: threads, cancellation and progress.
class Job {
 public:
  // `threads` 0 means all. `control`, if not null, is the caller's cancel flag followed by its progress
  // counter.
  explicit Job(size_t threads = 1, int32_t* control = nullptr) : threads_(threads), control_(control) {}

  // Runs task(0) to task(count - 1) in any order. Split work by its size alone, never by the thread count,
  // and results won't depend on that count.
  void parallel(size_t count, const std::function<void(size_t)>& task);

  // As `parallel`, for the stretches [start, start + length) that cover `total`.
  void parallelRanges(size_t total, size_t stretch, const std::function<void(size_t, size_t)>& task);

  // Gives the next `parallel` the progress from where the last one ended up to `fraction`. The default is 1.
  void progressUpTo(double fraction) { to_ = fraction; }
  void reportProgress(double fraction);

  // Asks for huge pages and touches them on all threads. What is already there stays.
  void prefault(const Array& fresh);

  void cancel() { cancelled_ = true; }
  // Call it often: it throws if the job was cancelled.
  void checkIn() const;

 private:
  size_t threads_;
  int32_t* control_;
  std::atomic<bool> cancelled_{false};
  double from_ = 0, to_ = 1;
};

using JobFunction = void (*)(const Args&, Job&);

}  // namespace exg
