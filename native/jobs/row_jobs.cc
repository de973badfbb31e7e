// Jobs that send each channel of each segment through a chain of stages. lib/core/rows.ts describes the
// arguments.

#include <cstring>

#include "jobs/row_tasks.h"
#include "jobs/table.h"

namespace exg::EXG_ISA {

void transformRows(const Args& args, Job& job) {
  RowTasks tasks(args);
  const Array& out = args.samples("out");
  const size_t rows = tasks.input.rows(), window = args.has("window") ? args.size("window") : 0;
  const std::vector<size_t> outRows = args.indices("outRows", window > 0 ? rows : out.size);
  require(outRows.size() == rows, "outRows must have an entry for each row");
  const size_t outTimes = window > 0 ? 0 : args.size("outTimes");
  const bool isInPlace = out.overlaps(tasks.input.data());
  if (args.flag("fresh")) job.prefault(out);
  job.progressUpTo(0.2);
  tasks.input.computeReference(job);
  job.progressUpTo(1);
  job.parallel(tasks.count(), [&](size_t task) {
    const Chain& chain = tasks.chain(task);
    const size_t row = outRows[tasks.row(task)], start = tasks.outStart(task), length = chain.outputLength();
    const Destination destination = window > 0 ? inEpochs(out, rows, window, row, start, length)
                                               : inRows(out, outTimes, row, start, length);
    RowSource source = tasks.source(task);
    Scratch<char> copy;
    if (isInPlace && chain.hasStages() && source.row) {
      const size_t bytes = Array{source.element, nullptr, chain.length()}.bytes();
      copy = Scratch<char>(bytes);
      source.row = std::memcpy(copy.data(), source.row, bytes);
    }
    Outcome outcome = chain.run(source, destination, false, out.element == Element::kFloat64, job);
    if (chain.hasStages() && !outcome.isAccurateFor(outcome.moments.deviation())) {
      outcome = chain.run(source, destination, false, true, job);
    }
    checkRange(outcome.moments, out.element);
  });
}

// Writes each row's mean and standard deviation over all segments, and after them those of all rows together.
void measureRows(const Args& args, Job& job) {
  const RowTasks tasks(args);
  const size_t rows = tasks.input.rows();
  const auto mean = args.array<double>("mean", rows + 1),
             deviation = args.array<double>("deviation", rows + 1);
  std::vector<Moments> parts(tasks.count()), totals(rows + 1);
  job.parallel(tasks.count(), [&](size_t task) {
    parts[task] = tasks.chain(task).run(tasks.source(task), {}, false, true, job).moments;
    checkRange(parts[task], Element::kFloat64);
  });
  for (size_t task = 0; task < parts.size(); task++) {
    totals[tasks.row(task)].merge(parts[task]);
    totals[rows].merge(parts[task]);
  }
  for (size_t row = 0; row <= rows; row++)
    mean[row] = totals[row].mean, deviation[row] = totals[row].deviation();
}

}  // namespace exg::EXG_ISA
