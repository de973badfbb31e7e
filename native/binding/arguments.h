#pragma once

#include <napi.h>

#include <memory>
#include <vector>

#include "runtime/args.h"

namespace exg {

// Keeps typed arrays and their memory alive while another thread uses them. Destroy it on the JavaScript
// thread.
class Holds {
 public:
  // Unless `canPin`, the caller must forbid a transfer.
  void add(Napi::TypedArray array);

 private:
  std::vector<Napi::Reference<Napi::TypedArray>> references_;
  std::vector<std::shared_ptr<void>> stores_;
};

// Refuses what is not a typed array.
Array toArray(Napi::Value array);

// Converts an object of numbers, booleans, strings, typed arrays, objects and arrays of objects.
Args toArgs(Napi::Value object, Holds* holds);

// { code, message }, or undefined for success.
Napi::Value toValue(Napi::Env env, const Failure& failure);

template <typename Action>
Napi::Value failureOf(Napi::Env env, Action&& action) {
  try {
    action();
    return env.Undefined();
  } catch (...) {
    return toValue(env, currentFailure());
  }
}

}  // namespace exg
