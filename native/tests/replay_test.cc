#include <algorithm>
#include <cmath>
#include <map>

#include "runtime/pool.h"
#include "tests/recording.h"

namespace exg::test {
namespace {

// As a share of an array's largest value. Instruction sets round differently: in lanes, and by fusing.
double toleranceOf(const Call& call, Element element) {
  const Fields& fields = call.steps[0].fields;
  const bool isFastIca =
      std::any_of(fields.begin(), fields.end(), [](auto& field) { return field.text == "fastica"; });
  if (element == Element::kFloat64) return isFastIca ? 1e-5 : 1e-9;  // FastICA sums in float32.
  return element == Element::kFloat32 ? 1e-5 : 0;
}

// Eigenvectors are not unique where eigenvalues repeat, so they are judged by the matrix that they make.
void checkEigenvectors(const std::vector<double>& matrix, const std::vector<double>& values,
                       const std::vector<double>& vectors) {
  const size_t size = values.size();
  std::vector<double> made(matrix.size());
  for (size_t k = 0; k < size; k++) {
    const double* vector = &vectors[k * size];
    for (size_t i = 0; i < made.size(); i++) made[i] += values[k] * vector[i / size] * vector[i % size];
  }
  checkClose(made, matrix, 1e-12 * values[0], "the matrix from its eigenvectors");
}

template <typename T>
bool isClose(const T* got, const std::string& bytes, double tolerance) {
  std::vector<T> expected(bytes.size() / sizeof(T));
  std::copy(bytes.begin(), bytes.end(), reinterpret_cast<char*>(expected.data()));
  double largest = 0;
  for (const double value : expected) {
    if (std::isfinite(value)) largest = std::max(largest, std::fabs(value));
  }
  return std::equal(expected.begin(), expected.end(), got, [&](double a, double b) {
    return a == b || (std::isnan(a) && std::isnan(b)) || std::fabs(a - b) <= tolerance * largest;
  });
}

// Each row has its count, mean and summed squared deviation, of samples that may have been float32. Its
// fourth number bounds the set's own rounding, and so depends on the blocks that its vectors allow.
bool haveSameMoments(const double* got, const std::string& bytes) {
  std::vector<double> expected(bytes.size() / sizeof(double));
  std::copy(bytes.begin(), bytes.end(), reinterpret_cast<char*>(expected.data()));
  const auto deviationOf = [](const double* row) { return std::sqrt(row[2] / std::max(row[0], 1.0)); };
  double largest = 0;
  for (size_t at = 0; at < expected.size(); at += 4)
    largest = std::fmax(largest, std::fabs(expected[at + 1]) + deviationOf(&expected[at]));
  const auto isNear = [&](double a, double b) {
    return a == b || (std::isnan(a) && std::isnan(b)) || std::fabs(a - b) <= 1e-6 * largest;
  };
  for (size_t at = 0; at < expected.size(); at += 4) {
    if (got[at] != expected[at] || !isNear(got[at + 1], expected[at + 1]) ||
        !isNear(deviationOf(got + at), deviationOf(&expected[at])))
      return false;
  }
  return true;
}

const Test replays("every job and processor gives what the addon gave", [](const InstructionSet& set) {
  Pool::shared().resize(3);
  std::string wrong;
  for (size_t i = 0; i < recording().size(); i++) {
    const Call& call = recording()[i];
    const bool isEigen = call.name == "decomposeSymmetric";
    std::map<std::string, std::vector<double>> kept;
    Job job(0);
    replay(set, call, job, [&](const std::string& name, const StoredArray& stored, const Array& now) {
      if (isEigen) std::copy_n(static_cast<double*>(now.data), now.size, std::back_inserter(kept[name]));
      if (isEigen && name == "vectors") return;
      withType(now.element, [&](auto type) {
        const auto* got = static_cast<const decltype(type)*>(now.data);
        if (call.name == "transformRows" && name == "measures"
                ? haveSameMoments(static_cast<const double*>(now.data), stored.after)
                : isClose(got, stored.after, toleranceOf(call, now.element)))
          return;
        wrong += "\n  call " + std::to_string(i) + ", " + call.name + ": " + name + " differs";
      });
    });
    if (isEigen) checkEigenvectors(kept.at("matrix"), kept.at("values"), kept.at("vectors"));
  }
  check(wrong.empty(), wrong);
});

const Test noBins("a spectrum of no bins touches no output", [](const InstructionSet& set) {
  size_t made = 0;
  for (const Call& recorded : recording()) {
    if (recorded.name != "welchSpectra" && recorded.name != "multitaperSpectra") continue;
    Call call = recorded;
    for (Field& field : call.steps[0].fields) {
      if (field.name == "bins") field.number = 0;
      if (field.name == "out") field.array.reset(new StoredArray{Element::kFloat64, "", ""});
    }
    Job job;
    replay(set, call, job);
    made++;
  }
  check(made > 0, "the recording has no spectra");
});

}  // namespace
}  // namespace exg::test
