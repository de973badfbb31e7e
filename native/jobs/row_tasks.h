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

  RowInput input;

 private:
  bool cutIntoTiles(size_t window);

  std::vector<FirSpec> filters_;
  std::vector<Chain> chains_;
  std::vector<size_t> outStarts_;
  bool hasTiles_ = false;
};

// `out` is [rows, outTimes], and a segment's outStart is a column.
Destination inRows(const Array& out, size_t outTimes, size_t row, size_t column, size_t length);

// `out` is [epochs, rows, window], and a segment's outStart is an epoch.
Destination inEpochs(const Array& out, size_t rows, size_t window, size_t row, size_t epoch, size_t length);

// Where the rows go: [outChannels, outTimes], or [epochs, outChannels, window]. Without `out`, nowhere.
class OutLayout {
 public:
  OutLayout(const Args& args, size_t rows)
      : out_(args.has("out") ? &args.samples("out") : nullptr),
        window_(args.has("window") ? args.size("window") : 0) {
    if (!out_) return;
    channels_ = args.has("outChannels") ? args.size("outChannels") : rows;
    outRows_ = args.indices("outRows", window_ > 0 ? channels_ : out_->size);
    require(outRows_.size() == rows, "outRows must have an entry for each row");
    times_ = window_ > 0 ? 0 : args.size("outTimes");
  }

  const Array* out() const { return out_; }
  size_t window() const { return std::max<size_t>(window_, 1); }
  Element element() const { return out_ ? out_->element : Element::kFloat64; }

  Destination of(size_t row, size_t start, size_t length) const {
    if (!out_) return {};
    return window_ > 0 ? inEpochs(*out_, channels_, window_, outRows_[row], start, length)
                       : inRows(*out_, times_, outRows_[row], start, length);
  }

 private:
  const Array* out_;
  size_t window_, channels_ = 0, times_ = 0;
  std::vector<size_t> outRows_;
};

// Whether samples with these moments are finite, and fit the element type.
bool isInRange(const Moments& moments, Element element);
// Fails unless they are.
void checkRange(const Moments& moments, Element element);

}  // namespace exg::EXG_ISA
