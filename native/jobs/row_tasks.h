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
  RowReader reader(size_t task) const;

  // Gets the reference ready. Where it can, it cuts long chains into tiles of whole epochs instead: one
  // thread then does all rows of a tile, and their reference, while they are in the cache.
  void prepare(size_t window, bool isInPlace, Job& job);

  // Runs some tasks, which are in rising order.
  void run(const std::vector<size_t>& tasks, Job& job,
           const std::function<void(size_t, const RowReader&)>& work) const;

  bool hasTiles() const { return hasTiles_; }

  RowInput input;

 private:
  bool cutIntoTiles(size_t window);

  std::vector<FirSpec> filters_;
  std::vector<Chain> chains_;
  std::vector<size_t> outStarts_;
  bool hasTiles_ = false;
};

// Whether samples with these moments are finite, and fit the element type.
bool isInRange(const Moments& moments, Element element);
// Fails unless they are.
void checkRange(const Moments& moments, Element element);

}  // namespace exg::EXG_ISA
