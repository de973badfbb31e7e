#include "runtime/args.h"

#include <cmath>
#include <utility>

namespace exg {
namespace {

// Room for most records at once, which saves growing it three times over.
constexpr size_t kUsualEntries = 7;

[[noreturn]] void refuse(const char* name, const std::string& problem) {
  failArgument(("\"" + std::string(name) + "\" " + problem).c_str());
}

bool isNamed(const std::string& own, const char* name) { return own[0] == name[0] && own == name; }

}  // namespace

size_t Array::bytes() const {
  constexpr size_t kWidths[] = {1, 2, 4, 4, 8};
  return size * kWidths[static_cast<int>(element)];
}

bool Array::overlaps(const Array& other) const {
  const auto a = reinterpret_cast<uintptr_t>(data), b = reinterpret_cast<uintptr_t>(other.data);
  return a < b + other.bytes() && b < a + bytes();
}

int64_t toInteger(double value) {
  require(std::fabs(value) <= 0x1p53 && value == std::floor(value),
          "a length or index is not a whole number");
  return static_cast<int64_t>(value);
}

size_t toSize(double value) {
  require(!(value < 0), "a length or index is negative");
  return static_cast<size_t>(toInteger(value));
}

Args& Args::set(std::string name, double number) {
  entries_.reserve(kUsualEntries);
  entries_.push_back({std::move(name), Kind::kNumber, number, {}, {}, {}});
  return *this;
}

Args& Args::set(std::string name, std::string text) {
  entries_.reserve(kUsualEntries);
  entries_.push_back({std::move(name), Kind::kText, 0, std::move(text), {}, {}});
  return *this;
}

Args& Args::set(std::string name, Array array) {
  entries_.reserve(kUsualEntries);
  entries_.push_back({std::move(name), Kind::kArray, 0, {}, array, {}});
  return *this;
}

Args& Args::set(std::string name, std::vector<Args> list) {
  entries_.reserve(kUsualEntries);
  entries_.push_back({std::move(name), Kind::kList, 0, {}, {}, std::move(list)});
  return *this;
}

bool Args::has(const char* name) const {
  for (const Entry& entry : entries_) {
    if (isNamed(entry.name, name)) return true;
  }
  return false;
}

const Args::Entry& Args::find(const char* name, Kind kind) const {
  for (const Entry& entry : entries_) {
    if (!isNamed(entry.name, name)) continue;
    if (entry.kind != kind) refuse(name, "has the wrong type");
    return entry;
  }
  refuse(name, "is missing");
}

double Args::number(const char* name) const { return find(name, Kind::kNumber).number; }
const std::string& Args::text(const char* name) const { return find(name, Kind::kText).text; }
const std::vector<Args>& Args::list(const char* name) const { return find(name, Kind::kList).list; }
const Array& Args::anyArray(const char* name) const { return find(name, Kind::kArray).array; }

const Args& Args::record(const char* name) const {
  if (list(name).size() != 1) refuse(name, "is not one record");
  return list(name)[0];
}

const Array& Args::typed(const char* name, Element element) const {
  const Array& found = anyArray(name);
  if (found.element != element) refuse(name, "has the wrong element type");
  return found;
}

const Array& Args::samples(const char* name) const {
  const Array& found = anyArray(name);
  return found.element == Element::kFloat32 ? found : typed(name, Element::kFloat64);
}

const Array& Args::samples(const char* name, size_t length) const {
  checkLength(name, length);
  return samples(name);
}

void Args::checkLength(const char* name, size_t length) const {
  const size_t found = anyArray(name).size;
  if (found != length)
    refuse(name, "has " + std::to_string(found) + " values, not " + std::to_string(length));
}

std::vector<size_t> Args::indices(const char* name, size_t end) const {
  std::vector<size_t> result;
  for (const int32_t index : array<const int32_t>(name)) {
    if (index < 0 || static_cast<size_t>(index) >= end) refuse(name, "has an index out of range");
    result.push_back(static_cast<size_t>(index));
  }
  return result;
}

std::vector<size_t> Args::sizes(const char* name, size_t width) const {
  const auto values = array<const double>(name);
  if (values.size % width != 0) refuse(name, "has a partial row");
  std::vector<size_t> result(values.size);
  for (size_t i = 0; i < values.size; i++) result[i] = toSize(values[i]);
  return result;
}

}  // namespace exg
