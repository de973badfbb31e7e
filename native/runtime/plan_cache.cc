#include "runtime/plan_cache.h"

#include <list>
#include <mutex>

namespace exg {
namespace {

constexpr size_t kMostPlans = 128;

struct Entry {
  std::string key;
  std::shared_ptr<const void> plan;
  size_t bytes;
};

struct Cache {
  std::mutex mutex;
  std::list<Entry> entries;  // Most recently used first.
  size_t bytes = 0;
};

Cache& cache() {
  static Cache* instance = new Cache();  // Never destroyed, like the pool that uses it.
  return *instance;
}

}  // namespace

std::shared_ptr<const void> findPlan(const std::string& key) {
  auto& [mutex, entries, bytes] = cache();
  std::lock_guard lock(mutex);
  for (auto entry = entries.begin(); entry != entries.end(); ++entry) {
    if (entry->key != key) continue;
    entries.splice(entries.begin(), entries, entry);
    return entry->plan;
  }
  return nullptr;
}

void keepPlan(std::string key, std::shared_ptr<const void> plan, size_t planBytes) {
  planBytes += key.size();
  if (planBytes > kMostPlanBytes) return;
  auto& [mutex, entries, bytes] = cache();
  std::lock_guard lock(mutex);
  entries.push_front({std::move(key), std::move(plan), planBytes});
  bytes += planBytes;
  while (bytes > kMostPlanBytes || entries.size() > kMostPlans) {
    bytes -= entries.back().bytes;
    entries.pop_back();
  }
}

size_t planCacheBytes() {
  std::lock_guard lock(cache().mutex);
  return cache().bytes;
}

}  // namespace exg
