#pragma once

#include <napi.h>

#include <memory>

namespace exg {

// A Node-API reference keeps an ArrayBuffer, but a transfer takes its memory away, to be freed by the new
// owner. Only a share in V8's pointer to that memory prevents it. lib/native/guard.ts covers the hosts
// without.
bool canPin(Napi::Env env);

// Keeps the buffer's memory until the result is dropped. Empty unless `canPin`.
std::shared_ptr<void> pin(Napi::ArrayBuffer buffer);

}  // namespace exg
