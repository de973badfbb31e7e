#include "jobs/row_input.h"

#include <algorithm>

namespace exg::EXG_ISA {

RowInput::RowInput(const Args& input) : data_(input.samples("data")), times_(input.size("times")) {
  require(times_ > 0 && data_.size % times_ == 0, "the samples are not whole rows");
  rows_ = parseRows(input.record("rows"));
  if (input.has("reference")) referenceRows_ = parseRows(input.record("reference"));
}

std::vector<RowInput::Row> RowInput::parseRows(const Args& args) const {
  const size_t storedRows = data_.size / times_;
  const std::vector<size_t> stored = args.indices("stored", storedRows);
  const auto gain = args.array<const double>("gain", stored.size()),
             offset = args.array<const double>("offset", stored.size());
  std::vector<Row> rows;
  for (size_t i = 0; i < stored.size(); i++)
    rows.push_back({gain[i] == 0 ? kNone : stored[i], kNone, gain[i], 0, offset[i]});
  if (!args.has("other")) return rows;
  const std::vector<size_t> other = args.indices("other", storedRows);
  const auto otherGain = args.array<const double>("otherGain", rows.size());
  require(other.size() == rows.size(), "other must have an entry for each row");
  for (size_t i = 0; i < rows.size(); i++) rows[i].other = other[i], rows[i].otherGain = otherGain[i];
  return rows;
}

RowSource RowInput::sourceOf(const Row& row, size_t start) const {
  const auto at = [&](size_t stored) {
    return data_.withSamples([&](auto* data) -> const void* {
      return stored == kNone ? nullptr : data + stored * times_ + start;
    });
  };
  RowSource source;
  source.element = data_.element;
  source.row = at(row.stored);
  source.other = at(row.other);
  source.gain = row.gain;
  source.otherGain = row.otherGain;
  source.offset = row.offset;
  return source;
}

RowSource RowInput::source(size_t row, size_t start) const {
  RowSource source = sourceOf(rows_[row], start);
  if (reference_.data()) source.reference = reference_.data() + start;
  return source;
}

void RowInput::average(Stretch stretch, double* out) const {
  std::vector<RowSource> sources;
  sources.reserve(referenceRows_.size());
  for (const Row& row : referenceRows_) sources.push_back(sourceOf(row, 0));
  averageRows(sources, stretch, out);
}

void RowInput::computeReference(Job& job) {
  if (!hasReference()) return;
  constexpr size_t kStretch = 8 * kChunk;
  reference_ = Scratch<double>(times_);
  job.parallelRanges(times_, kStretch,
                     [&](size_t start, size_t length) { average({start, length}, &reference_[start]); });
}

void failNonFinite() {
  fail("EXG_NON_FINITE", "The samples are not all finite, or are too large to work with.");
}

}  // namespace exg::EXG_ISA
