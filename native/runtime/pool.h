#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <vector>

namespace exg {

// The process's threads. They take whole jobs in order and, when none waits, share the loops of running ones.
class Pool {
 public:
  static Pool& shared();

  size_t size();
  void resize(size_t threads);

  // `job` must not throw.
  void submit(std::function<void()> job);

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

  Pool();
  void startThreads();
  void work();
  Loop* openLoop() const;
  void drain(Loop& loop, bool yieldsToJobs);
  void idle(std::unique_lock<std::mutex>& lock);

  std::mutex mutex_;
  std::condition_variable wake_, helperLeft_;
  std::deque<std::function<void()>> jobs_;
  std::vector<Loop*> loops_;
  std::atomic<size_t> waitingJobs_{0};
  std::atomic<size_t> news_{0};  // Counts what a spinning thread should look at.
  size_t size_, threads_ = 0, runningJobs_ = 0;
};

}  // namespace exg
