#include "tests/mutate.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <sstream>

namespace exg::test {
namespace {

double nearOrExtreme(double value, std::mt19937& random) {
  const double choices[] = {value + 1, value - 1, 2 * value, std::floor(value / 2),
                            -value,    0,         0,         1,
                            2,         3,         -1,        0.5,
                            1e-300,    255,       65537,     0x1p31 - 1,
                            0x1p32,    0x1p53,    -0x1p53,   1e300,
                            INFINITY,  NAN};
  return choices[random() % std::size(choices)];
}

void changeEntry(StoredArray& array, std::mt19937& random, std::ostream& note) {
  withType(array.element, [&](auto entry) {
    const size_t size = array.before.size() / sizeof entry;
    if (size == 0) return;
    const size_t index = random() % size;
    char* place = &array.before[index * sizeof entry];
    std::memcpy(&entry, place, sizeof entry);
    const double value = nearOrExtreme(entry, random);
    if constexpr (std::is_integral_v<decltype(entry)>) {
      entry = static_cast<int32_t>(std::fmin(std::fmax(value, INT32_MIN), INT32_MAX));
    } else {
      entry = value;
    }
    std::memcpy(place, &entry, sizeof entry);
    note << "[" << index << "] = " << +entry;
  });
}

void changeArray(StoredArray& array, std::mt19937& random, std::ostream& note) {
  const size_t size = array.before.size() / widthOf(array.element);
  const size_t sizes[] = {0, 0, 1, size / 2, size - (size > 0), size + 1, 2 * size};
  const size_t choice = random() % 16;
  if (choice < std::size(sizes)) {
    array.before.resize(sizes[choice] * widthOf(array.element));
    note << " has length " << sizes[choice];
  } else if (choice == std::size(sizes)) {
    array.element = static_cast<Element>(random() % 5);
    array.before.resize(size * widthOf(array.element));
    note << " has element type " << static_cast<int>(array.element);
  } else if (choice == std::size(sizes) + 1) {
    std::fill(array.before.begin(), array.before.end(), 0);
    note << " is all zeros";
  } else {
    changeEntry(array, random, note);
  }
}

// Shortens an axis everywhere at once. Such a call gets past the checks that compare lengths.
void changeAxis(const std::vector<Field*>& all, size_t from, size_t to) {
  for (Field* field : all) {
    if (field->kind == Field::kNumber && field->number == from) field->number = to;
    if (field->kind != Field::kArray) continue;
    const auto array = std::make_shared<StoredArray>(*field->array);
    const size_t width = widthOf(array->element);
    size_t size = array->before.size() / width;
    if (size % from == 0) size = size / from % from == 0 ? size / from / from * to * to : size / from * to;
    array->before.resize(size * width);
    field->array = array;
  }
}

size_t axisOf(const Field& field) {
  if (field.kind == Field::kArray) return field.array->before.size() / widthOf(field.array->element);
  return field.number >= 1 && field.number < 1e6 ? field.number : 0;
}

void collect(Fields& fields, std::vector<Field*>& all) {
  for (Field& field : fields) {
    all.push_back(&field);
    for (Fields& item : field.list) collect(item, all);
  }
}

}  // namespace

std::string mutate(Call& call, std::mt19937& random) {
  std::vector<Field*> all;
  // A processor's first step has its settings.
  collect(call.steps[random() % 2 ? 0 : random() % call.steps.size()].fields, all);
  if (all.empty()) return "";
  Field& field = *all[random() % all.size()];
  std::ostringstream note;
  note << " " << field.name;
  if (const size_t axis = axisOf(field); axis > 1 && random() % 4 == 0) {
    const size_t length = random() % 4 ? random() % 3 : axis - 1;
    changeAxis(all, axis, length);
    note << ": every axis of " << axis << " is " << length;
  } else if (random() % 16 == 0) {
    field.name.clear();
    note << " is missing";
  } else if (field.kind == Field::kNumber || random() % 32 == 0) {
    field.kind = Field::kNumber;
    field.number = nearOrExtreme(field.number, random);
    note << " = " << field.number;
  } else if (field.kind == Field::kArray) {
    const auto array = std::make_shared<StoredArray>(*field.array);
    changeArray(*array, random, note);
    field.array = array;
  } else if (field.kind == Field::kList) {
    field.list.resize(random() % 3, field.list.empty() ? Fields{} : Fields(field.list[0]));
    note << " has " << field.list.size() << " records";
  } else {
    field.text = random() % 2 ? "" : field.text + "x";
    note << " = '" << field.text << "'";
  }
  return note.str() + ";";
}

}  // namespace exg::test
