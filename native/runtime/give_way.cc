#include "runtime/give_way.h"

#include <atomic>
#include <chrono>
#include <thread>

namespace exg {
namespace {

using Clock = std::chrono::steady_clock;
// Yielding for longer would hand the pool's share of the cores to any busy process.
constexpr auto kCollection = std::chrono::milliseconds(50);
constexpr auto kInterval = std::chrono::microseconds(100);
constexpr Clock::time_point kNever{};

std::atomic<Clock::time_point> until{kNever};

}  // namespace

void expectCollection() { until = Clock::now() + kCollection; }

void giveWay() {
  Clock::time_point end = until.load(std::memory_order_relaxed);
  if (end == kNever) return;
  thread_local Clock::time_point next;
  const Clock::time_point now = Clock::now();
  if (now > end) {
    until.compare_exchange_strong(end, kNever);
  } else if (now >= next) {
    std::this_thread::yield();
    next = Clock::now() + kInterval;
  }
}

}  // namespace exg
