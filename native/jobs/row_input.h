#pragma once

#include <vector>

#include "kernels/rows.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {

// The channels that a job works on, each made of one or two stored rows. See RowInput in lib/native/rows.ts.
class RowInput {
 public:
  explicit RowInput(const Args& input);

  size_t rows() const { return rows_.size(); }
  size_t times() const { return times_; }
  const Array& data() const { return data_; }

  bool hasReference() const { return !referenceRows_.empty(); }
  // The mean of the reference rows, of which there must be some.
  void average(Stretch stretch, double* out) const;
  // If the input names reference rows or brings their mean, `reader` takes that off these columns from now
  // on.
  void prepareReference(Stretch columns, Job& job);

  // A row from sample `start` on.
  RowReader reader(size_t row, size_t start) const;

 private:
  struct Row {
    size_t stored, other;  // kNone for none.
    double gain, otherGain, offset;
  };
  static constexpr size_t kNone = SIZE_MAX;

  std::vector<Row> parseRows(const Args& args) const;
  RowReader readerOf(const Row& row, size_t start) const;

  Array data_;
  size_t times_;
  std::vector<Row> rows_, referenceRows_;
  Scratch<double> computed_;
  Span<const double> average_;
  size_t averageStart_ = 0;
};

[[noreturn]] void failNonFinite();

}  // namespace exg::EXG_ISA
