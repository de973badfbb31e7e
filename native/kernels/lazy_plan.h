#pragma once

#include <memory>
#include <mutex>

namespace exg::EXG_ISA {

// A plan that the first thread to need it fetches, while the others wait.
template <typename Plan>
class LazyPlan {
 public:
  template <typename Fetch>
  const Plan& get(Fetch&& fetch) const {
    std::lock_guard lock(mutex_);
    if (!plan_) plan_ = fetch();
    return *plan_;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Plan> plan_;
};

}  // namespace exg::EXG_ISA
