#include "runtime/job.h"

#include <algorithm>

#include "runtime/huge_pages.h"
#include "runtime/pool.h"

namespace exg {
namespace {

constexpr int kCancel = 0, kProgress = 1;
constexpr double kProgressSteps = 1e6;

}  // namespace

void Job::checkIn() const {
  if (cancelled_ || (control_ && __atomic_load_n(control_ + kCancel, __ATOMIC_RELAXED))) {
    fail("ABORT_ERR", "The operation was aborted.");
  }
  Pool::shared().giveWay();
}

void Job::reportProgress(double fraction) {
  if (!control_) return;
  __atomic_store_n(control_ + kProgress, static_cast<int32_t>(fraction * kProgressSteps), __ATOMIC_RELAXED);
}

void Job::parallel(size_t count, const std::function<void(size_t)>& task) {
  std::atomic<size_t> done{0};
  Pool::shared().loop(count, threads_ == 0 ? count : threads_ - 1, [&](size_t i) {
    checkIn();
    task(i);
    if (control_) reportProgress(from_ + (to_ - from_) * static_cast<double>(++done) / count);
  });
  from_ = to_;
  to_ = 1;
}

void Job::parallelRanges(size_t total, size_t stretch, const std::function<void(size_t, size_t)>& task) {
  stretch = std::max<size_t>(stretch, 1);
  parallel((total + stretch - 1) / stretch,
           [&](size_t i) { task(i * stretch, std::min(stretch, total - i * stretch)); });
}

void Job::prefault(const Array& fresh) {
  if (fresh.bytes() < 2 * kHugePage) return;
  adviseHugePages(fresh.data, fresh.bytes());
  // Two threads that fault on the same huge page would both clear one, so each gets whole pages.
  auto* bytes = static_cast<volatile char*>(fresh.data);
  const size_t skip = -reinterpret_cast<uintptr_t>(fresh.data) % kHugePage;
  const double to = to_;
  to_ = from_;
  // One write fault that changes nothing; a read and then a write would be two.
  parallel((fresh.bytes() - skip) / kHugePage,
           [&](size_t page) { __atomic_fetch_or(bytes + skip + page * kHugePage, 0, __ATOMIC_RELAXED); });
  to_ = to;
}

}  // namespace exg
