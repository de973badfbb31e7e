// The one call that goes past Node-API. It is looked up at run time, so the addon loads without it.
// docs/design.md says why Node-API alone won't do.

#include "binding/pin.h"

#if defined(__linux__) || defined(__APPLE__)

#include <dlfcn.h>

namespace exg {
namespace {

#ifdef __APPLE__

// Node and every compiler for macOS use libc++.
using HostPointer = std::shared_ptr<void>;

bool isHostLibraryKnown(HostPointer (*)(napi_value), Napi::Env) { return true; }

#else

// Node uses libstdc++ and the addon may not, so this follows that library's fixed ABI for a shared_ptr.
struct HostCounts {
  using Method = void (*)(HostCounts*);
  static constexpr int kFreeObject = 2, kFreeCounts = 3;

  const Method* methods;
  int owners, watchers;
};

struct HostPointer {
  void* object = nullptr;
  HostCounts* counts = nullptr;

  HostPointer(const HostPointer&) = delete;
  ~HostPointer() {
    if (!counts || __atomic_sub_fetch(&counts->owners, 1, __ATOMIC_ACQ_REL) > 0) return;
    counts->methods[HostCounts::kFreeObject](counts);
    if (__atomic_sub_fetch(&counts->watchers, 1, __ATOMIC_ACQ_REL) > 0) return;
    counts->methods[HostCounts::kFreeCounts](counts);
  }
};

// A Node built with libc++ has one 64-bit count where these two are, so its `watchers` reads as 0.
bool isHostLibraryKnown(HostPointer (*share)(napi_value), Napi::Env env) {
  HostPointer probe = share(Napi::ArrayBuffer::New(env, 1));
  if (probe.counts && probe.counts->owners == 2 && probe.counts->watchers == 1) return true;
  probe.counts = nullptr;
  return false;
}

#endif

// v8::ArrayBuffer::GetBackingStore. A napi_value is the handle that V8's methods take as `this`.
using Share = HostPointer (*)(napi_value);

Share lookUp(Napi::Env env) {
  static const Share found = [&]() -> Share {
    // Other hosts of Node-API have another engine, or other handles.
    const auto versions = env.Global().Get("process").ToObject().Get("versions").ToObject();
    for (const char* host : {"electron", "nw", "bun", "deno"}) {
      if (versions.Has(host)) return nullptr;
    }
    const auto share = reinterpret_cast<Share>(dlsym(RTLD_DEFAULT, "_ZN2v811ArrayBuffer15GetBackingStoreEv"));
    return share && isHostLibraryKnown(share, env) ? share : nullptr;
  }();
  return found;
}

}  // namespace

bool canPin(Napi::Env env) { return lookUp(env) != nullptr; }

std::shared_ptr<void> pin(Napi::ArrayBuffer buffer) {
  const Share share = lookUp(buffer.Env());
  return share ? std::shared_ptr<HostPointer>(new HostPointer(share(buffer))) : nullptr;
}

}  // namespace exg

#else

namespace exg {

bool canPin(Napi::Env) { return false; }

std::shared_ptr<void> pin(Napi::ArrayBuffer) { return nullptr; }

}  // namespace exg

#endif
