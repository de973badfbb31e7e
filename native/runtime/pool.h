#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <utility>
#include <vector>

namespace exg {

// The process's threads. They take whole jobs and, when none waits, share the loops of running ones.
class Pool {
 public:
  static Pool& shared();

  size_t size();
  void resize(size_t threads);

  // `job` must not throw. `size` is its work in samples, roughly. Smaller jobs go first, but a job is passed
  // by no more work than its own, so none waits for ever. Those of one size start in order.
  void submit(std::function<void()> job, uint64_t size = 0);

  // While all threads are taken, runs a waiting job in the middle of this thread's own, which must have run
  // for about as long as that one will. So a short job waits for no long one, and takes at most half its
  // time.
  void giveWay() {
    if (smallest_.load(std::memory_order_relaxed) != kNone) admitSmallest();
  }

  // Calls task(i) for each i below `count`, on this thread and up to `helpers` idle ones.
  // Rethrows the exception of the lowest i that threw, once all have stopped.
  void loop(size_t count, size_t helpers, const std::function<void(size_t)>& task);

 private:
  struct Loop {
    const std::function<void(size_t)>& task;
    size_t count;
    size_t mostHelpers;
    std::atomic<size_t> next{0};
    std::atomic<size_t> helpers{0};
    std::exception_ptr error{};
    size_t errorIndex = 0;
  };

  // The work that will have been started when a job is due, and the job's number.
  using Turn = std::pair<uint64_t, uint64_t>;
  struct Waiting {
    std::function<void()> job;
    uint64_t size;
  };
  static constexpr uint64_t kNone = UINT64_MAX;

  Pool();
  void admitSmallest();
  void runJob(Turn turn, std::unique_lock<std::mutex>& lock);
  void startThreads();
  void work();
  Loop* openLoop() const;
  void drain(Loop& loop, bool yieldsToJobs);
  void idle(std::unique_lock<std::mutex>& lock);

  std::mutex mutex_;
  std::condition_variable wake_, helperLeft_;
  std::map<Turn, Waiting> jobs_;
  std::set<std::pair<uint64_t, Turn>> bySize_;
  std::vector<Loop*> loops_;
  std::atomic<uint64_t> smallest_{kNone};  // The size of the smallest waiting job.
  std::atomic<size_t> news_{0};            // Counts what a spinning thread should look at.
  uint64_t submitted_ = 0, workStarted_ = 0;
  size_t size_, threads_ = 0, idleThreads_ = 0, runningJobs_ = 0;
};

}  // namespace exg
