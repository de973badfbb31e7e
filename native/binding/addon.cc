#include <napi.h>

#include "binding/arguments.h"
#include "binding/job_queue.h"
#include "binding/pin.h"
#include "binding/stream_handle.h"
#include "runtime/dispatch.h"
#include "runtime/pool.h"

namespace exg {

// One instance for each JavaScript thread that loads the package. lib/native/addon.ts has the signatures.
// Failures are returned, never thrown, so that TypeScript alone makes the errors.
class Addon : public Napi::Addon<Addon> {
 public:
  Addon(Napi::Env env, Napi::Object exports) : queue_(env) {
    DefineAddon(exports, {
                             InstanceValue("isa", Napi::String::New(env, activeSet().name)),
                             InstanceValue("pinsBuffers", Napi::Boolean::New(env, canPin(env))),
                             InstanceValue("Stream", StreamHandle::define(env)),
                             InstanceMethod("poolSize", &Addon::poolSize),
                             InstanceMethod("start", &Addon::start),
                             InstanceMethod("run", &Addon::run),
                         });
  }

 private:
  static JobFunction jobNamed(Napi::Value name) {
    require(name.IsString(), "a job's name must be a string");
    return activeSet().job(name.As<Napi::String>().Utf8Value());
  }

  Napi::Value poolSize(const Napi::CallbackInfo& info) {
    if (info[0].IsNumber()) Pool::shared().resize(info[0].As<Napi::Number>().Uint32Value());
    return Napi::Number::New(info.Env(), static_cast<double>(Pool::shared().size()));
  }

  Napi::Value start(const Napi::CallbackInfo& info) {
    return failureOf(info.Env(), [&] {
      require(info[2].IsNumber() && info[4].IsFunction(), "start takes a thread count and a callback");
      const size_t threads = toSize(info[2].As<Napi::Number>().DoubleValue());
      const size_t size = info[5].IsNumber() ? toSize(info[5].As<Napi::Number>().DoubleValue()) : 0;
      queue_.start(jobNamed(info[0]), info[1], threads, info[3], info[4].As<Napi::Function>(), size);
    });
  }

  Napi::Value run(const Napi::CallbackInfo& info) {
    return failureOf(info.Env(), [&] {
      Job job;
      jobNamed(info[0])(toArgs(info[1], nullptr), job);
    });
  }

  JobQueue queue_;
};

}  // namespace exg

using exg::Addon;
NODE_API_ADDON(Addon)
