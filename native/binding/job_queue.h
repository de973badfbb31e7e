#pragma once

#include <napi.h>

#include <condition_variable>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "binding/arguments.h"
#include "runtime/job.h"

namespace exg {

// The jobs in flight of one JavaScript thread. When that thread ends, they are cancelled and awaited.
class JobQueue {
 public:
  explicit JobQueue(Napi::Env env);

  // Queues a job on the pool; `done` later gets its failure, or undefined. `control` may be undefined.
  // `size` is as for Pool::submit.
  void start(JobFunction function, Napi::Value args, size_t threads, Napi::Value control, Napi::Function done,
             uint64_t size);

 private:
  // What a pool thread touches.
  struct Work {
    Work(JobFunction function, Args args, size_t threads, int32_t* control)
        : function(function), args(std::move(args)), job(threads, control) {}

    JobFunction function;
    Args args;
    Job job;
    Failure failure;
  };

  // What only the JavaScript thread touches.
  struct Pending {
    std::shared_ptr<Work> work;
    Holds holds;
    Napi::FunctionReference done;
  };

  // Outlives the queue, for jobs that the pool reaches only after the thread has ended.
  struct Gate {
    std::mutex mutex;
    std::condition_variable left;
    size_t running = 0;
    bool closed = false;
    napi_threadsafe_function notify = nullptr;

    void run(Work& work);
  };

  static void finish(napi_env env, napi_value, void* queue, void* work);
  void close();

  Napi::Env env_;
  std::shared_ptr<Gate> gate_ = std::make_shared<Gate>();
  std::unordered_map<const void*, Pending> pending_;
};

}  // namespace exg
