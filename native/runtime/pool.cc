#include "runtime/pool.h"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <thread>

#include "runtime/cpu.h"
#include "runtime/scratch.h"
#include "runtime/system.h"

namespace exg {
namespace {

// Waking a sleeping thread costs about this much, so a shorter wait is better spent spinning.
constexpr auto kSpin = std::chrono::microseconds(50);
constexpr auto kKeepScratch = std::chrono::seconds(5);

template <typename Done>
bool spinUntil(Done done) {
  const auto end = std::chrono::steady_clock::now() + kSpin;
  while (!done()) {
    if (std::chrono::steady_clock::now() > end) return false;
    std::this_thread::yield();
  }
  return true;
}

}  // namespace

Pool::Pool() : size_(usableCores()) {}

Pool& Pool::shared() {
  // Never destroyed: its threads may still be running when the process exits.
  static Pool* pool = new Pool();
  return *pool;
}

size_t Pool::size() {
  std::lock_guard lock(mutex_);
  return size_;
}

void Pool::resize(size_t threads) {
  std::lock_guard lock(mutex_);
  size_ = std::max<size_t>(threads, 1);
  if (threads_ > 0) startThreads();
  wake_.notify_all();
}

void Pool::startThreads() {
  try {
    for (; threads_ < size_; threads_++)
      startThread([](void* pool) { static_cast<Pool*>(pool)->work(); }, this);
  } catch (const std::system_error&) {
    if (threads_ == 0) throw;
    size_ = threads_;
  }
}

void Pool::submit(std::function<void()> job) {
  {
    std::lock_guard lock(mutex_);
    startThreads();
    jobs_.push_back(std::move(job));
    waitingJobs_++;
    news_++;
  }
  wake_.notify_one();
}

void Pool::loop(size_t count, size_t helpers, const std::function<void(size_t)>& task) {
  Loop loop{task, count, count == 0 ? 0 : std::min(helpers, count - 1)};
  if (loop.mostHelpers == 0) {
    for (size_t i = 0; i < count; i++) task(i);
    return;
  }
  {
    std::lock_guard lock(mutex_);
    loops_.push_back(&loop);
    news_++;
  }
  wake_.notify_all();
  drain(loop, false);
  const auto isAlone = [&] { return loop.helpers == 0; };
  spinUntil(isAlone);
  std::unique_lock lock(mutex_);
  loops_.erase(std::find(loops_.begin(), loops_.end(), &loop));
  helperLeft_.wait(lock, isAlone);
  if (loop.error) std::rethrow_exception(loop.error);
}

void Pool::drain(Loop& loop, bool yieldsToJobs) {
  while (!(yieldsToJobs && waitingJobs_ > 0)) {
    const size_t i = loop.next++;
    if (i >= loop.count) return;
    try {
      loop.task(i);
    } catch (...) {
      loop.next = loop.count;
      std::lock_guard lock(mutex_);
      if (loop.error && loop.errorIndex < i) return;
      loop.error = std::current_exception();
      loop.errorIndex = i;
    }
  }
}

Pool::Loop* Pool::openLoop() const {
  for (Loop* loop : loops_) {
    if (loop->next < loop->count && loop->helpers < loop->mostHelpers) return loop;
  }
  return nullptr;
}

void Pool::idle(std::unique_lock<std::mutex>& lock) {
  const size_t seen = news_;
  const auto hasNews = [&] { return news_ != seen || threads_ > size_; };
  lock.unlock();
  spinUntil([&] { return news_ != seen; });
  lock.lock();
  if (wake_.wait_for(lock, kKeepScratch, hasNews)) return;
  if (runningJobs_ == 0) releaseScratch();
  wake_.wait(lock, hasNews);
}

void Pool::work() {
  std::unique_lock lock(mutex_);
  while (threads_ <= size_) {
    if (!jobs_.empty()) {
      std::function<void()> job = std::move(jobs_.front());
      jobs_.pop_front();
      waitingJobs_--;
      runningJobs_++;
      lock.unlock();
      job();
      job = nullptr;
      lock.lock();
      runningJobs_--;
    } else if (Loop* loop = openLoop()) {
      loop->helpers++;
      lock.unlock();
      drain(*loop, true);
      lock.lock();
      loop->helpers--;
      helperLeft_.notify_all();
    } else {
      idle(lock);
    }
  }
  threads_--;
  news_++;
  wake_.notify_all();
}

}  // namespace exg
