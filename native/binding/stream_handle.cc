#include "binding/stream_handle.h"

#include "binding/arguments.h"
#include "runtime/dispatch.h"

namespace exg {
namespace {

Array optionalArray(Napi::Value value) { return value.IsUndefined() ? Array{} : toArray(value); }

// The number that `compute` gives, or its failure.
template <typename Compute>
Napi::Value numberOrFailure(Napi::Env env, Compute&& compute) {
  try {
    return Napi::Number::New(env, static_cast<double>(compute()));
  } catch (...) {
    return toValue(env, currentFailure());
  }
}

}  // namespace

Napi::Function StreamHandle::define(Napi::Env env) {
  return DefineClass(env, "Stream",
                     {
                         InstanceMethod<&StreamHandle::open>("open"),
                         InstanceMethod<&StreamHandle::close>("close"),
                         InstanceMethod<&StreamHandle::update>("update"),
                         InstanceMethod<&StreamHandle::outputTimes>("outputTimes"),
                         InstanceMethod<&StreamHandle::process>("process"),
                         InstanceMethod<&StreamHandle::flush>("flush"),
                     });
}

Processor& StreamHandle::processor() const {
  require(processor_ != nullptr, "the stream is not open");
  return *processor_;
}

// The garbage collector is told the size, or it would let abandoned streams pile up.
void StreamHandle::replace(Napi::BasicEnv env, std::unique_ptr<Processor> processor) {
  processor_ = std::move(processor);
  const auto bytes = static_cast<int64_t>(processor_ ? processor_->bytes() : 0);
  int64_t total;
  napi_adjust_external_memory(env, bytes - reportedBytes_, &total);
  reportedBytes_ = bytes;
}

void StreamHandle::Finalize(Napi::BasicEnv env) { replace(env, nullptr); }

Napi::Value StreamHandle::open(const Napi::CallbackInfo& info) {
  return failureOf(info.Env(), [&] {
    require(info[0].IsString(), "a processor's name must be a string");
    const ProcessorFactory make = activeSet().processor(info[0].As<Napi::String>().Utf8Value());
    replace(info.Env(), make(toArgs(info[1], nullptr)));
  });
}

Napi::Value StreamHandle::close(const Napi::CallbackInfo& info) {
  replace(info.Env(), nullptr);
  return info.Env().Undefined();
}

Napi::Value StreamHandle::update(const Napi::CallbackInfo& info) {
  return failureOf(info.Env(), [&] {
    const Args args = toArgs(info[0], nullptr);
    processor().update(args);
  });
}

Napi::Value StreamHandle::outputTimes(const Napi::CallbackInfo& info) {
  return numberOrFailure(info.Env(), [&] {
    if (!info[0].IsNumber()) return processor().heldTimes();
    return processor().outputTimes(toSize(info[0].As<Napi::Number>().DoubleValue()));
  });
}

Napi::Value StreamHandle::process(const Napi::CallbackInfo& info) {
  return numberOrFailure(info.Env(), [&] {
    const bool planar = info[2].ToBoolean().Value();
    return processor().process({{optionalArray(info[0]), 0, 0, planar},
                                {optionalArray(info[1]), 0, 0, planar},
                                optionalArray(info[3]),
                                optionalArray(info[4])});
  });
}

Napi::Value StreamHandle::flush(const Napi::CallbackInfo& info) {
  return failureOf(info.Env(), [&] {
    processor().flush({{}, {optionalArray(info[0]), 0, 0, info[1].ToBoolean().Value()}, {}, {}});
  });
}

}  // namespace exg
