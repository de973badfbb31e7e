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
// About what a thread takes for a sample of a filter or a resampler.
constexpr std::chrono::nanoseconds kSampleTime{4};
constexpr uint64_t kLargestJob = uint64_t{1} << 32;
// Jobs within jobs on one thread's stack.
constexpr int kDeepest = 4;

using Clock = std::chrono::steady_clock;

// A pool thread's span of work on one job or loop.
struct WorkSpan {
  static thread_local WorkSpan* current;

  WorkSpan* const outer = std::exchange(current, this);
  const int depth = outer ? outer->depth + 1 : 1;
  // Its start, put forward by what it has let other jobs have.
  Clock::time_point since = Clock::now();

  ~WorkSpan() { current = outer; }
};
thread_local WorkSpan* WorkSpan::current = nullptr;

template <typename Done>
bool spinUntil(Done done) {
  const auto end = Clock::now() + kSpin;
  while (!done()) {
    if (Clock::now() > end) return false;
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

void Pool::submit(std::function<void()> job, uint64_t size) {
  size = std::min(size, kLargestJob);
  {
    std::lock_guard lock(mutex_);
    startThreads();
    const Turn turn{workStarted_ + size, submitted_++};
    // Allocated first, so that a failure leaves both as they were.
    decltype(bySize_) entry{{size, turn}};
    jobs_.emplace(turn, Waiting{std::move(job), size});
    bySize_.merge(entry);
    smallest_ = bySize_.begin()->first;
    news_++;
  }
  wake_.notify_one();
}

void Pool::runJob(Turn turn, std::unique_lock<std::mutex>& lock) {
  auto [job, size] = std::move(jobs_.extract(turn).mapped());
  bySize_.erase({size, turn});
  smallest_ = bySize_.empty() ? kNone : bySize_.begin()->first;
  workStarted_ += size;
  runningJobs_++;
  lock.unlock();
  {
    const WorkSpan span;
    job();
    job = nullptr;
  }
  lock.lock();
  runningJobs_--;
}

void Pool::admitSmallest() {
  WorkSpan* const span = WorkSpan::current;
  if (!span || span->depth == kDeepest) return;
  const auto start = Clock::now();
  const auto most = static_cast<uint64_t>((start - span->since) / kSampleTime);
  if (smallest_ > most) return;
  std::unique_lock lock(mutex_);
  if (smallest_ > most || idleThreads_ > 0) return;
  runJob(bySize_.begin()->second, lock);
  const auto end = Clock::now();
  span->since = std::min(span->since + 2 * (end - start), end);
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
  while (!(yieldsToJobs && smallest_ != kNone)) {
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
      runJob(jobs_.begin()->first, lock);
    } else if (Loop* loop = openLoop()) {
      loop->helpers++;
      lock.unlock();
      const WorkSpan span;
      drain(*loop, true);
      lock.lock();
      loop->helpers--;
      helperLeft_.notify_all();
    } else {
      idleThreads_++;
      idle(lock);
      idleThreads_--;
    }
  }
  threads_--;
  news_++;
  wake_.notify_all();
}

}  // namespace exg
