#pragma once

#include <memory>
#include <string>
#include <typeinfo>

namespace exg {

std::shared_ptr<const void> findPlan(const std::string& key);
void keepPlan(std::string key, std::shared_ptr<const void> plan, size_t bytes);

// The bytes that the cache holds now, and the most it ever will.
size_t planCacheBytes();
constexpr size_t kMostPlanBytes = size_t{64} << 20;

// The bytes of some numbers, as part of a key.
template <typename T>
std::string keyOf(const T* values, size_t count) {
  return {reinterpret_cast<const char*>(values), count * sizeof(T)};
}

// The Plan that `key` identifies, built from `arguments` unless a recent call left it. Plan has `bytes()`.
template <typename Plan, typename... Arguments>
std::shared_ptr<const Plan> cachedPlan(std::string key, const Arguments&... arguments) {
  key += typeid(Plan).name();
  if (auto found = findPlan(key)) return std::static_pointer_cast<const Plan>(found);
  auto plan = std::make_shared<const Plan>(arguments...);
  keepPlan(std::move(key), plan, plan->bytes());
  return plan;
}

}  // namespace exg
