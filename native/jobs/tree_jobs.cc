#include "jobs/tree_jobs.h"

#include <algorithm>
#include <cmath>

namespace exg::EXG_ISA {
namespace {

constexpr size_t kRowsInTask = 64;
constexpr size_t kFields = 6;

// The bits of LightGBM's decision_type.
constexpr int32_t kCategorical = 1, kMissingGoesLeft = 2, kZeroIsMissing = 4, kNanIsMissing = 8;
constexpr double kZero = 1e-35f;

// A child below 0 is the leaf ~child. A categorical split owns the words [from, to) of the bit sets.
struct Split {
  double threshold;
  int32_t feature, kind, children[2], from, to;
};

// Private copies, so that what was checked cannot change under the job.
struct Forest {
  std::vector<Split> splits;
  std::vector<int32_t> roots;
  Span<const int32_t> bits;
  Span<const double> leaves;

  Forest(const Args& args, size_t features)
      : bits(args.array<const int32_t>("bits")), leaves(args.array<const double>("leaves")) {
    const auto thresholds = args.array<const double>("thresholds");
    const auto fields = args.array<const int32_t>("splits", product(thresholds.size, kFields));
    // Since a child comes after its parent, every walk ends.
    const auto follows = [&](int32_t child, int64_t parent) {
      return child < 0 ? static_cast<size_t>(~child) < leaves.size
                       : child > parent && static_cast<size_t>(child) < thresholds.size;
    };
    splits.reserve(thresholds.size);
    for (size_t i = 0; i < thresholds.size; i++) {
      const int32_t* f = &fields[i * kFields];
      const Split split{thresholds[i], f[0], f[1], {f[2], f[3]}, f[4], f[5]};
      require(static_cast<size_t>(split.feature) < features && follows(split.children[0], i) &&
                  follows(split.children[1], i) && split.from >= 0 && split.from <= split.to &&
                  static_cast<size_t>(split.to) <= bits.size,
              "a split is out of range");
      splits.push_back(split);
    }
    const auto given = args.array<const int32_t>("roots");
    roots.assign(given.begin(), given.end());
    for (const int32_t root : roots) require(follows(root, -1), "a root is out of range");
  }

  bool goesRight(const Split& split, double value) const {
    const bool isNan = std::isnan(value);
    if (!isNan && !(split.kind & (kCategorical | kZeroIsMissing))) return value > split.threshold;
    if (split.kind & kCategorical) {
      if (!(value > -1 && value < 32.0 * (split.to - split.from))) return true;
      const auto category = static_cast<int64_t>(value);
      return !(static_cast<uint32_t>(bits[split.from + category / 32]) >> category % 32 & 1);
    }
    if (isNan) value = 0;
    const bool isMissing =
        split.kind & kZeroIsMissing ? std::abs(value) <= kZero : (split.kind & kNanIsMissing) != 0;
    return isMissing ? !(split.kind & kMissingGoesLeft) : value > split.threshold;
  }
};

}  // namespace

// The rows go down a tree together, a level at a time, so that no branch depends on a comparison.
void sumTrees(const Args& args, Job& job) {
  const size_t rows = args.size("rows"), features = args.size("features"), classes = args.size("classes");
  require(classes > 0, "there are no classes");
  const auto data = args.array<const double>("data", product(rows, features));
  const auto out = args.array<double>("out", product(rows, classes));
  const Forest forest(args, features);
  job.parallelRanges(rows, kRowsInTask, [&](size_t first, size_t count) {
    std::fill_n(&out[first * classes], count * classes, 0.0);
    const double* values = data.data + first * features;
    int32_t at[kRowsInTask], walking[kRowsInTask];
    for (size_t tree = 0; tree < forest.roots.size(); tree++) {
      job.checkIn();
      const int32_t root = forest.roots[tree];
      for (size_t row = 0; row < count; row++) at[row] = root, walking[row] = row;
      for (size_t left = root < 0 ? 0 : count; left > 0;) {
        size_t kept = 0;
        for (size_t i = 0; i < left; i++) {
          const int32_t row = walking[i];
          const Split& split = forest.splits[at[row]];
          at[row] = split.children[forest.goesRight(split, values[row * features + split.feature])];
          walking[kept] = row;
          kept += at[row] >= 0;
        }
        left = kept;
      }
      double* sums = &out[first * classes + tree % classes];
      for (size_t row = 0; row < count; row++) sums[row * classes] += forest.leaves[~at[row]];
    }
  });
}

}  // namespace exg::EXG_ISA
