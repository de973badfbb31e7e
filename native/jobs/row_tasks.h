#pragma once

#include <functional>

#include "jobs/chain.h"
#include "jobs/row_input.h"

namespace exg::EXG_ISA {

// The work of a job that sends channels through chains. One task is one channel of one chain.
class RowTasks {
 public:
  explicit RowTasks(const Args& args);

  size_t count() const { return product(chains_.size(), input.rows()); }
  size_t row(size_t task) const { return task % input.rows(); }
  const Chain& chain(size_t task) const { return chains_[task / input.rows()]; }
  size_t outStart(size_t task) const { return outStarts_[task / input.rows()]; }
  RowSource source(size_t task) const { return input.source(row(task), chain(task).start()); }

  // Cuts long chains that only filter into tiles of whole epochs, if that makes enough of them. One thread
  // then does all rows of a tile, and their reference, while they are in the cache. Returns whether it did.
  bool cutIntoTiles(size_t window);

  // Runs some tasks, which are in rising order. Without tiles, the input's reference must have been computed.
  void run(const std::vector<size_t>& tasks, Job& job,
           const std::function<void(size_t, const RowSource&)>& work) const;

  RowInput input;

 private:
  std::vector<FirSpec> filters_;
  std::vector<Chain> chains_;
  std::vector<size_t> outStarts_;
  bool hasTiles_ = false;
};

// `out` is [rows, outTimes], and a segment's outStart is a column.
Destination inRows(const Array& out, size_t outTimes, size_t row, size_t column, size_t length);

// `out` is [epochs, rows, window], and a segment's outStart is an epoch.
Destination inEpochs(const Array& out, size_t rows, size_t window, size_t row, size_t epoch, size_t length);

// Fails unless samples with these moments are finite, and fit the element type.
void checkRange(const Moments& moments, Element element);

}  // namespace exg::EXG_ISA
