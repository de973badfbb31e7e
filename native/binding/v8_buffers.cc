#include "binding/v8_buffers.h"

#include <dlfcn.h>

#include "runtime/spare_pages.h"

namespace exg {
namespace {

// Stands for v8::BackingStore, which only V8 can destroy.
struct Store;
struct StoreDeleter {
  void operator()(Store* store) const;
};

// A napi_value is the handle that V8's functions return, and that its methods take as `this`.
struct V8 {
  std::shared_ptr<void> (*getBackingStore)(napi_value) = nullptr;
  std::unique_ptr<Store, StoreDeleter> (*newBackingStore)(void*, size_t, void (*)(void*, size_t, void*),
                                                          void*) = nullptr;
  void (*destroyBackingStore)(Store*) = nullptr;
  napi_value (*newArrayBuffer)(void* isolate, std::shared_ptr<Store>) = nullptr;
  void* (*currentIsolate)() = nullptr;
  bool canWrap = false;
} v8;

void StoreDeleter::operator()(Store* store) const {
  v8.destroyBackingStore(store);
  ::operator delete(store);
}

template <typename Function>
bool find(Function& function, const char* symbol) {
  function = reinterpret_cast<Function>(dlsym(RTLD_DEFAULT, symbol));
  return function != nullptr;
}

// V8's sandbox aborts on memory from outside it, and Node-API knows whether there is one.
bool allowsOutsideMemory(Napi::Env env) {
  static char byte;
  napi_value buffer;
  return napi_create_external_arraybuffer(env, &byte, 1, nullptr, nullptr, &buffer) == napi_ok;
}

const V8& lookUp(Napi::Env env) {
  [[maybe_unused]] static const bool isDone = [&] {
    // Other hosts of Node-API have another engine, or another C++ library and so another shared_ptr.
    const auto versions = env.Global().Get("process").ToObject().Get("versions").ToObject();
    for (const char* host : {"electron", "nw", "bun", "deno"}) {
      if (versions.Has(host)) return true;
    }
    find(v8.getBackingStore, "_ZN2v811ArrayBuffer15GetBackingStoreEv");
    v8.canWrap =
        find(v8.newBackingStore, "_ZN2v811ArrayBuffer15NewBackingStoreEPvmPFvS1_mS1_ES1_") &&
        find(v8.destroyBackingStore, "_ZN2v812BackingStoreD1Ev") &&
        find(v8.newArrayBuffer, "_ZN2v811ArrayBuffer3NewEPNS_7IsolateESt10shared_ptrINS_12BackingStoreEE") &&
        find(v8.currentIsolate, "_ZN2v87Isolate10GetCurrentEv") && allowsOutsideMemory(env);
    return true;
  }();
  return v8;
}

}  // namespace

bool canPin(Napi::Env env) { return lookUp(env).getBackingStore != nullptr; }

std::shared_ptr<void> pin(Napi::ArrayBuffer buffer) {
  return canPin(buffer.Env()) ? v8.getBackingStore(buffer) : nullptr;
}

Napi::Value resultBuffer(Napi::Env env, size_t bytes) {
  if (!lookUp(env).canWrap) return env.Undefined();
  const auto giveBack = [](void* data, size_t length, void*) { returnPages(data, length); };
  std::shared_ptr<Store> store = v8.newBackingStore(takePages(bytes), bytes, giveBack, nullptr);
  return {env, v8.newArrayBuffer(v8.currentIsolate(), std::move(store))};
}

}  // namespace exg
