#include "binding/arguments.h"

#include <dlfcn.h>

#include <string>

namespace exg {
namespace {

constexpr int kDeepest = 4;

// A Node-API reference keeps an ArrayBuffer, but a transfer takes its memory away, to be freed by the new
// owner. Only V8's shared pointer to that memory prevents it. Looking its getter up at run time keeps the
// addon loadable where there is none. A napi_value is the handle that V8's methods take as `this`.
using GetBackingStore = std::shared_ptr<void> (*)(napi_value);

GetBackingStore backingStoreGetter(Napi::Env env) {
  static const GetBackingStore getter = [&]() -> GetBackingStore {
    // Other hosts of Node-API have another engine, or another C++ library and so another shared_ptr.
    const auto versions = env.Global().Get("process").ToObject().Get("versions").ToObject();
    for (const char* host : {"electron", "nw", "bun", "deno"}) {
      if (versions.Has(host)) return nullptr;
    }
    return reinterpret_cast<GetBackingStore>(dlsym(RTLD_DEFAULT, "_ZN2v811ArrayBuffer15GetBackingStoreEv"));
  }();
  return getter;
}

Args convert(Napi::Value value, Holds* holds, int depth) {
  require(value.IsObject() && depth < kDeepest, "arguments must be a shallow object");
  const auto object = value.As<Napi::Object>();
  const Napi::Array keys = object.GetPropertyNames();
  Args args;
  for (uint32_t i = 0, count = keys.Length(); i < count; i++) {
    const Napi::Value key = keys.Get(i), item = object.Get(key);
    const napi_valuetype type = item.Type();
    if (type == napi_undefined) continue;
    std::string name = key.ToString().Utf8Value();
    if (type == napi_number) {
      args.set(std::move(name), item.As<Napi::Number>().DoubleValue());
    } else if (type == napi_boolean) {
      args.set(std::move(name), item.As<Napi::Boolean>().Value() ? 1.0 : 0.0);
    } else if (type == napi_string) {
      args.set(std::move(name), item.As<Napi::String>().Utf8Value());
    } else if (item.IsTypedArray()) {
      args.set(std::move(name), toArray(item.As<Napi::TypedArray>()));
      if (holds) holds->add(item.As<Napi::TypedArray>());
    } else if (item.IsArray()) {
      const auto items = item.As<Napi::Array>();
      std::vector<Args> list;
      for (uint32_t j = 0; j < items.Length(); j++) list.push_back(convert(items.Get(j), holds, depth + 1));
      args.set(std::move(name), std::move(list));
    } else {
      args.set(std::move(name), std::vector<Args>{convert(item, holds, depth + 1)});
    }
  }
  return args;
}

}  // namespace

bool Holds::survivesTransfer(Napi::Env env) { return backingStoreGetter(env) != nullptr; }

void Holds::add(Napi::TypedArray array) {
  references_.push_back(Napi::Persistent(array));
  const GetBackingStore getter = backingStoreGetter(array.Env());
  const Napi::Value buffer = array.ArrayBuffer();
  // A SharedArrayBuffer is not an ArrayBuffer here, and cannot be transferred.
  if (getter && buffer.IsArrayBuffer()) stores_.push_back(getter(buffer));
}

Array toArray(Napi::TypedArray value) {
  napi_typedarray_type type;
  Array array;
  const napi_status status =
      napi_get_typedarray_info(value.Env(), value, &type, &array.size, &array.data, nullptr, nullptr);
  require(status == napi_ok, "an array is not a typed array");
  switch (type) {
    case napi_uint8_array:
      array.element = Element::kUint8;
      break;
    case napi_int16_array:
      array.element = Element::kInt16;
      break;
    case napi_int32_array:
      array.element = Element::kInt32;
      break;
    case napi_float32_array:
      array.element = Element::kFloat32;
      break;
    case napi_float64_array:
      array.element = Element::kFloat64;
      break;
    default:
      failArgument("an array has an unsupported element type");
  }
  return array;
}

Args toArgs(Napi::Value object, Holds* holds) { return convert(object, holds, 0); }

Napi::Value toValue(Napi::Env env, const Failure& failure) {
  if (!failure.code) return env.Undefined();
  auto object = Napi::Object::New(env);
  object.Set("code", failure.code);
  object.Set("message", failure.message);
  return object;
}

}  // namespace exg
