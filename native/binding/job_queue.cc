#include "binding/job_queue.h"

#include "runtime/pool.h"

namespace exg {

JobQueue::JobQueue(Napi::Env env) : env_(env) {
  const napi_status status =
      napi_create_threadsafe_function(env, nullptr, nullptr, Napi::String::New(env, "exg-native"), 0, 1,
                                      nullptr, nullptr, this, finish, &gate_->notify);
  if (status != napi_ok) throw Napi::Error::New(env);
  napi_unref_threadsafe_function(env, gate_->notify);
  // Hooks run last to first, so this one runs while the function above still exists.
  napi_add_env_cleanup_hook(env, [](void* queue) { static_cast<JobQueue*>(queue)->close(); }, this);
}

void JobQueue::Gate::run(Work& work) {
  {
    std::lock_guard lock(mutex);
    if (closed) return;
    running++;
  }
  try {
    work.job.checkIn();
    work.function(work.args, work.job);
  } catch (...) {
    work.failure = currentFailure();
  }
  std::lock_guard lock(mutex);
  if (!closed) napi_call_threadsafe_function(notify, &work, napi_tsfn_nonblocking);
  running--;
  left.notify_all();
}

void JobQueue::start(JobFunction function, Napi::Value args, size_t threads, Napi::Value control,
                     Napi::Function done, uint64_t size) {
  Pending pending;
  int32_t* flags = nullptr;
  if (!control.IsUndefined()) {
    const Array array = toArray(control);
    require(array.element == Element::kInt32 && array.size == 2, "control must be two int32 values");
    flags = static_cast<int32_t*>(array.data);
    pending.holds.add(control.As<Napi::TypedArray>());
  }
  const auto work = std::make_shared<Work>(function, toArgs(args, &pending.holds), threads, flags);
  pending.work = work;
  pending.done = Napi::Persistent(done);
  pending_.emplace(work.get(), std::move(pending));
  try {
    Pool::shared().submit([gate = gate_, work] { gate->run(*work); }, size);
  } catch (...) {
    pending_.erase(work.get());
    throw;
  }
  if (pending_.size() == 1) napi_ref_threadsafe_function(env_, gate_->notify);
}

void JobQueue::finish(napi_env env, napi_value, void* context, void* work) {
  if (!env) return;  // The thread is ending.
  auto& queue = *static_cast<JobQueue*>(context);
  const auto entry = queue.pending_.extract(work);
  if (entry.empty()) return;
  if (queue.pending_.empty()) napi_unref_threadsafe_function(env, queue.gate_->notify);
  try {
    entry.mapped().done.Call({toValue(env, entry.mapped().work->failure)});
  } catch (...) {
    // The callback only settles a promise; it fails only when the thread can no longer run JavaScript.
  }
}

void JobQueue::close() {
  std::unique_lock lock(gate_->mutex);
  gate_->closed = true;
  for (auto& [key, pending] : pending_) pending.work->job.cancel();
  gate_->left.wait(lock, [&] { return gate_->running == 0; });
  pending_.clear();
}

}  // namespace exg
