#pragma once

// The calls that scripts/tour recorded, and the means to make them again.

#include <memory>

#include "tests/check.h"

namespace exg::test {

struct StoredArray {
  Element element;
  std::string before, after;  // Its bytes, around the call.
};

struct Field;
using Fields = std::vector<Field>;

struct Field {
  enum Kind { kNumber, kText, kArray, kSameArray, kList };
  std::string name;
  Kind kind = kNumber;
  double number = 0;
  std::string text;
  std::shared_ptr<const StoredArray> array;  // Shared by the fields of a call that works in place.
  std::vector<Fields> list;
};

struct Step {
  std::string action;  // A job's "run", or a processor's "open", "update", "process" or "flush".
  Fields fields;
};

struct Call {
  std::string name;
  std::vector<Step> steps;
};

void loadRecording(const char* path);
const std::vector<Call>& recording();

// Is shown each array of a step that has ended.
using Inspect = std::function<void(const std::string& name, const StoredArray& stored, const Array& now)>;

// Makes the call, with each array in a heap block of its exact size.
void replay(const InstructionSet& set, const Call& call, Job& job, const Inspect& inspect = nullptr);

// Makes each call `rounds` times with damaged arguments, and returns how many of those ended badly.
int fuzz(const InstructionSet& set, size_t rounds, uint32_t seed);

// Calls fn(T{}) for the element's type.
template <typename Fn>
void withType(Element element, Fn&& fn) {
  if (element == Element::kUint8) fn(uint8_t{});
  if (element == Element::kInt16) fn(int16_t{});
  if (element == Element::kInt32) fn(int32_t{});
  if (element == Element::kFloat32) fn(float{});
  if (element == Element::kFloat64) fn(double{});
}

inline size_t widthOf(Element element) { return Array{element, nullptr, 1}.bytes(); }

}  // namespace exg::test
