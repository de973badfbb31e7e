// A few samples of each row, as a hint of its level. See lib/pipeline/engine/doubts.ts.

#include <cmath>

#include "jobs/row_input.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {

// out[outRows[r]][p] is row r at the sample columns[p], for those of them in [start, end). The input's first
// column is the sample `first`.
void gatherColumns(const Args& args, Job& job) {
  const RowInput input(args.record("input"));
  const std::vector<size_t> columns = args.sizes("columns");
  const auto out = args.array<double>("out");
  const int64_t first = toInteger(args.number("first"));
  const size_t start = args.size("start"), end = args.size("end");
  require(!columns.empty() && first <= static_cast<int64_t>(start) &&
              static_cast<int64_t>(end) <= first + static_cast<int64_t>(input.times()),
          "the stretch does not fit the rows");
  const std::vector<size_t> outRows = args.indices("outRows", out.size / columns.size());
  require(outRows.size() == input.rows(), "outRows must have an entry for each row");
  std::vector<size_t> within;
  for (size_t p = 0; p < columns.size(); p++) {
    if (columns[p] >= start && columns[p] < end) within.push_back(p);
  }
  job.parallelRanges(input.rows(), 4096 / (within.size() + 1), [&](size_t from, size_t count) {
    for (size_t r = from; r < from + count; r++) {
      const RowReader row = input.reader(r, 0);
      double* const to = &out[outRows[r] * columns.size()];
      input.data().withSamples([&](auto* type) {
        const auto* samples = static_cast<const std::remove_pointer_t<decltype(type)>*>(row.row);
        for (const size_t p : within)
          to[p] = (samples ? samples[columns[p] - first] * row.gain : 0) + row.offset;
      });
    }
  });
}

// out has each row's standard deviation, and then 1 if all rows are equal. With `highPassed`, three columns
// make one second difference, which has six times the variance of white noise.
void measureProbes(const Args& args, Job& job) {
  RowInput input(args.record("input"));
  const size_t rows = input.rows(), count = input.times();
  const auto out = args.array<double>("out", rows + 1);
  const bool isHighPassed = args.flag("highPassed");
  require(count > 0 && (!isHighPassed || count % 3 == 0), "the probes are not whole");
  input.prepareReference({0, count}, job);
  std::vector<double> lead, values(count);
  bool isAlike = true;
  for (size_t r = 0; r < rows; r++) {
    const RowReader row = input.reader(r, 0);
    for (size_t at = 0; at < count; at += kChunk) row.read(at, std::min(kChunk, count - at), &values[at]);
    if (r == 0) lead = values;
    isAlike = isAlike && values == lead;
    double sum = 0, squares = 0;
    for (size_t i = 0; i < count; i += isHighPassed ? 3 : 1) {
      const double x = isHighPassed ? values[i] - 2 * values[i + 1] + values[i + 2] : values[i] - values[0];
      sum += x, squares += x * x;
    }
    const double n = static_cast<double>(count);
    out[r] = std::sqrt(isHighPassed ? squares / (2 * n) : std::fmax(squares / n - (sum / n) * (sum / n), 0));
  }
  out[rows] = isAlike;
}

}  // namespace exg::EXG_ISA
