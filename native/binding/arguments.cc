#include "binding/arguments.h"

#include <string>

#include "binding/pin.h"

namespace exg {
namespace {

constexpr int kDeepest = 4;

// Far quicker than GetPropertyNames, which searches the prototypes too.
Napi::Array ownKeys(Napi::Object object) {
  napi_value keys;
  const auto filter = static_cast<napi_key_filter>(napi_key_enumerable | napi_key_skip_symbols);
  const napi_status status = napi_get_all_property_names(object.Env(), object, napi_key_own_only, filter,
                                                         napi_key_numbers_to_strings, &keys);
  require(status == napi_ok, "the arguments can't be listed");
  return {object.Env(), keys};
}

std::string nameOf(Napi::Value key) {
  char name[64];
  size_t length;
  const napi_status status = napi_get_value_string_latin1(key.Env(), key, name, sizeof name, &length);
  require(status == napi_ok, "an argument's name is not a string");
  return {name, length};
}

Args convert(Napi::Value value, Holds* holds, int depth) {
  require(value.IsObject() && depth < kDeepest, "arguments must be a shallow object");
  const auto object = value.As<Napi::Object>();
  const Napi::Array keys = ownKeys(object);
  Args args;
  for (uint32_t i = 0, count = keys.Length(); i < count; i++) {
    const Napi::Value key = keys.Get(i), item = object.Get(key);
    const napi_valuetype type = item.Type();
    if (type == napi_undefined) continue;
    std::string name = nameOf(key);
    if (type == napi_number) {
      args.set(std::move(name), item.As<Napi::Number>().DoubleValue());
    } else if (type == napi_boolean) {
      args.set(std::move(name), item.As<Napi::Boolean>().Value() ? 1.0 : 0.0);
    } else if (type == napi_string) {
      args.set(std::move(name), item.As<Napi::String>().Utf8Value());
    } else if (item.IsTypedArray()) {
      args.set(std::move(name), toArray(item));
      if (holds) holds->add(item.As<Napi::TypedArray>());
    } else if (item.IsArray()) {
      const auto items = item.As<Napi::Array>();
      std::vector<Args> list;
      for (uint32_t j = 0, length = items.Length(); j < length; j++)
        list.push_back(convert(items.Get(j), holds, depth + 1));
      args.set(std::move(name), std::move(list));
    } else {
      // Not from braces, which would copy it.
      std::vector<Args> record;
      record.push_back(convert(item, holds, depth + 1));
      args.set(std::move(name), std::move(record));
    }
  }
  return args;
}

}  // namespace

void Holds::add(Napi::TypedArray array) {
  references_.push_back(Napi::Persistent(array));
  const Napi::ArrayBuffer buffer = array.ArrayBuffer();
  // A SharedArrayBuffer is not an ArrayBuffer here, and cannot be transferred.
  if (buffer.IsArrayBuffer()) stores_.push_back(pin(buffer));
}

Array toArray(Napi::Value value) {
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
