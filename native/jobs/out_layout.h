#pragma once

#include <vector>

#include "kernels/rows.h"

namespace exg::EXG_ISA {

// Where a job's rows go. Without `out`, nowhere.
//
// `out` is [outChannels, outTimes], and a segment's outStart is a column. With `window` it is [epochs,
// outChannels, window], and outStart is an epoch. With `epochsPerArray` too, it is a list of such arrays.
class OutLayout {
 public:
  OutLayout(const Args& args, size_t rows);

  const std::vector<Array>& arrays() const { return arrays_; }
  size_t window() const { return window_ > 0 ? window_ : 1; }
  Element element() const { return arrays_.empty() ? Element::kFloat64 : arrays_[0].element; }

  // It is valid for as long as the layout.
  Destination of(size_t row, size_t start, size_t length) const;

 private:
  std::vector<Array> arrays_;
  std::vector<size_t> outRows_;
  size_t window_, times_ = 0;
  // The samples of an epoch, and the epochs of one array and of all.
  size_t stride_ = 0, perArray_ = 0, epochs_ = 0;
};

}  // namespace exg::EXG_ISA
