#include "jobs/row_input.h"

#include <algorithm>

namespace exg::EXG_ISA {

RowInput::RowInput(const Args& input) : data_(input.anyArray("data")), times_(input.size("times")) {
  withStored(data_, [](auto*) {});
  require(times_ > 0 ? data_.size % times_ == 0 : data_.size == 0, "the samples are not whole rows");
  rows_ = parseRows(input.record("rows"));
  if (input.has("reference")) referenceRows_ = parseRows(input.record("reference"));
  if (input.has("average"))
    average_ = input.array<const double>("average"), averageStart_ = input.size("averageStart");
}

std::vector<RowInput::Row> RowInput::parseRows(const Args& args) const {
  // Without samples there can only be rows of zeros, which name row 0.
  const size_t storedRows = times_ > 0 ? data_.size / times_ : 1;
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
  for (size_t i = 0; i < rows.size(); i++) {
    if (otherGain[i] != 0) rows[i].other = other[i], rows[i].otherGain = otherGain[i];
  }
  return rows;
}

RowReader RowInput::readerOf(const Row& row, size_t start) const {
  const auto at = [&](size_t stored) {
    return withStored(data_, [&](auto* data) -> const void* {
      require(stored == kNone || times_ > 0, "a row has no samples");
      return stored == kNone ? nullptr : data + stored * times_ + start;
    });
  };
  RowReader reader;
  reader.element = data_.element;
  reader.row = at(row.stored);
  reader.other = at(row.other);
  reader.gain = row.gain;
  reader.otherGain = row.otherGain;
  reader.offset = row.offset;
  return reader;
}

RowReader RowInput::reader(size_t row, size_t start) const {
  RowReader reader = readerOf(rows_[row], start);
  if (average_.data) reader.reference = average_.data + (start - averageStart_);
  return reader;
}

void RowInput::average(Stretch stretch, double* out) const {
  std::vector<RowReader> readers;
  readers.reserve(referenceRows_.size());
  for (const Row& row : referenceRows_) readers.push_back(readerOf(row, 0));
  averageRows(readers, stretch, out);
}

void RowInput::prepareReference(Stretch columns, Job& job) {
  if (hasReference()) {
    constexpr size_t kStretch = 8 * kChunk;
    computed_ = Scratch<double>(columns.length);
    job.parallelRanges(columns.length, kStretch, [&](size_t start, size_t length) {
      average({columns.start + start, length}, &computed_[start]);
    });
    average_ = {computed_.data(), columns.length}, averageStart_ = columns.start;
  }
  require(
      !average_.data || columns.length == 0 ||
          (columns.start >= averageStart_ && columns.start + columns.length <= averageStart_ + average_.size),
      "the average does not cover the segments");
}

void failNonFinite() {
  fail("EXG_NON_FINITE", "The samples are not all finite, or are too large to work with.");
}

}  // namespace exg::EXG_ISA
