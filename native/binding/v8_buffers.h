#pragma once

// What Node-API can't do with an ArrayBuffer, and V8 can. Its functions are looked up at run time, so the
// addon still loads where there are none; the callers then do without.

#include <napi.h>

#include <memory>

namespace exg {

// A Node-API reference keeps an ArrayBuffer, but a transfer takes its memory away, to be freed by the new
// owner. Only V8's shared pointer to that memory prevents it.
bool canPin(Napi::Env env);
std::shared_ptr<void> pin(Napi::ArrayBuffer buffer);

// An ArrayBuffer of result memory, or undefined. Node-API's external buffers can't be transferred; this can.
Napi::Value resultBuffer(Napi::Env env, size_t bytes);

}  // namespace exg
