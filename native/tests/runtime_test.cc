#include <atomic>
#include <future>

#include "runtime/plan_cache.h"
#include "runtime/pool.h"
#include "tests/check.h"

namespace exg::test {
namespace {

const Test loops("concurrent jobs each run every task once, while the pool is resized",
                 [](const InstructionSet&) {
                   constexpr size_t kJobs = 50, kTasks = 200;
                   std::vector<int> counts(kJobs * kTasks);
                   std::vector<std::future<void>> finished;
                   for (size_t j = 0; j < kJobs; j++) {
                     const auto done = std::make_shared<std::promise<void>>();
                     finished.push_back(done->get_future());
                     Pool::shared().resize(1 + j % 4);
                     Pool::shared().submit([&counts, j, done] {
                       Job(0).parallel(kTasks, [&](size_t i) { counts[j * kTasks + i]++; });
                       done->set_value();
                     });
                   }
                   for (auto& future : finished) future.wait();
                   Pool::shared().resize(3);
                   checkClose(counts, std::vector<double>(counts.size(), 1), 0, "runs of each task");
                 });

const Test errors("a loop rethrows the error of its first failing task", [](const InstructionSet&) {
  std::string message;
  try {
    Job(0).parallel(1000, [](size_t i) {
      if (i >= 500) fail("EXG_NATIVE", std::to_string(i));
    });
  } catch (const Error& error) {
    message = error.what();
  }
  check(message == "500", "got " + message);
});

struct LargePlan {
  size_t bytes() const { return kMostPlanBytes / 3; }
};

const Test plans("the plan cache keeps recent plans within its size", [](const InstructionSet&) {
  for (int i = 0; i < 10; i++) {
    const auto plan = cachedPlan<LargePlan>(keyOf(&i, 1));
    check(plan == cachedPlan<LargePlan>(keyOf(&i, 1)), "a plan was built twice");
    check(planCacheBytes() <= kMostPlanBytes, "the cache outgrew its size");
  }
});

}  // namespace
}  // namespace exg::test
