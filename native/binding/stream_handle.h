#pragma once

#include <napi.h>

#include "runtime/processor.h"

namespace exg {

// A Processor as a JavaScript object; NativeStream in lib/native/addon.ts. Its calls are positional, since
// one runs every millisecond.
class StreamHandle : public Napi::ObjectWrap<StreamHandle> {
 public:
  static Napi::Function define(Napi::Env env);

  explicit StreamHandle(const Napi::CallbackInfo& info) : ObjectWrap(info) {}
  void Finalize(Napi::BasicEnv env) override;

 private:
  Napi::Value open(const Napi::CallbackInfo& info);
  Napi::Value close(const Napi::CallbackInfo& info);
  Napi::Value update(const Napi::CallbackInfo& info);
  Napi::Value outputTimes(const Napi::CallbackInfo& info);
  Napi::Value process(const Napi::CallbackInfo& info);
  Napi::Value flush(const Napi::CallbackInfo& info);

  Processor& processor() const;
  void replace(Napi::BasicEnv env, std::unique_ptr<Processor> processor);

  std::unique_ptr<Processor> processor_;
  int64_t reportedBytes_ = 0;
};

}  // namespace exg
