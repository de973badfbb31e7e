#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <type_traits>
#include <vector>

#include "runtime/error.h"

namespace exg {

template <typename T>
struct Span {
  T* data = nullptr;
  size_t size = 0;

  T& operator[](size_t i) const { return data[i]; }
  T* begin() const { return data; }
  T* end() const { return data + size; }
};

enum class Element { kUint8, kInt16, kInt32, kFloat32, kFloat64 };

template <typename T>
constexpr Element elementOf() {
  using U = std::remove_const_t<T>;
  if constexpr (std::is_same_v<U, uint8_t>) return Element::kUint8;
  if constexpr (std::is_same_v<U, int16_t>) return Element::kInt16;
  if constexpr (std::is_same_v<U, int32_t>) return Element::kInt32;
  if constexpr (std::is_same_v<U, float>) return Element::kFloat32;
  return Element::kFloat64;
}

// A typed array of the caller's.
struct Array {
  Element element = Element::kUint8;
  void* data = nullptr;
  size_t size = 0;

  size_t bytes() const;
  bool overlaps(const Array& other) const;

  // Calls fn(float*) or fn(double*).
  template <typename Fn>
  auto withSamples(Fn&& fn) const {
    if (element == Element::kFloat32) return fn(static_cast<float*>(data));
    require(element == Element::kFloat64, "samples must be float32 or float64");
    return fn(static_cast<double*>(data));
  }
};

// A number as a length or an index, checked to be whole, not negative, and exact in a double.
size_t toSize(double value);
int64_t toInteger(double value);

// The named arguments of a job. Every getter checks presence, type and, if given, length.
class Args {
 public:
  Args& set(std::string name, double number);
  Args& set(std::string name, std::string text);
  Args& set(std::string name, Array array);
  Args& set(std::string name, std::vector<Args> list);

  bool has(const char* name) const;
  double number(const char* name) const;
  size_t size(const char* name) const { return toSize(number(name)); }
  bool flag(const char* name) const { return has(name) && number(name) != 0; }
  const std::string& text(const char* name) const;
  const std::vector<Args>& list(const char* name) const;
  const Args& record(const char* name) const;
  const Array& anyArray(const char* name) const;
  // A float32 or float64 array.
  const Array& samples(const char* name) const;
  const Array& samples(const char* name, size_t length) const;

  template <typename T>
  Span<T> array(const char* name) const {
    const Array& found = typed(name, elementOf<T>());
    return {static_cast<T*>(found.data), found.size};
  }

  template <typename T>
  Span<T> array(const char* name, size_t length) const {
    checkLength(name, length);
    return array<T>(name);
  }

  // Private copies of index arrays, so that what was checked cannot change under the job.
  // An int32 array whose entries all lie in [0, end).
  std::vector<size_t> indices(const char* name, size_t end) const;
  // A float64 array of lengths or offsets, `width` to a row.
  std::vector<size_t> sizes(const char* name, size_t width = 1) const;

 private:
  enum class Kind { kNumber, kText, kArray, kList };
  struct Entry {
    std::string name;
    Kind kind;
    double number;
    std::string text;
    Array array;
    std::vector<Args> list;
  };

  const Entry& find(const char* name, Kind kind) const;
  const Array& typed(const char* name, Element element) const;
  void checkLength(const char* name, size_t length) const;

  std::vector<Entry> entries_;
};

}  // namespace exg
