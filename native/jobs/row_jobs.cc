// Jobs that send each channel of each segment through a chain of stages. lib/native/rows.ts describes the
// arguments.

#include <algorithm>
#include <cstring>
#include <numeric>

#include "jobs/out_layout.h"
#include "jobs/row_tasks.h"
#include "runtime/huge_pages.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {

namespace {

// For each row: its count, mean and summed squared deviation, and the least deviation that it is accurate
// for.
void writeMeasures(const RowTasks& tasks, const std::vector<Outcome>& outcomes, Span<double> measures) {
  std::fill(measures.begin(), measures.end(), 0.0);
  for (size_t task = 0; task < outcomes.size(); task++) {
    double* const own = &measures[4 * tasks.row(task)];
    Moments moments{own[0], own[1], own[2]};
    moments.merge(outcomes[task].moments);
    own[0] = moments.count, own[1] = moments.mean, own[2] = moments.squares;
    if (tasks.chain(task).hasStages()) own[3] = std::max(own[3], outcomes[task].leastDeviation());
  }
}

}  // namespace

// A row whose rounding in float32 could show is done again in float64. That is judged against `deviation`, or
// if `pooled` against the standard deviation of all rows, or else against the row's own.
void transformRows(const Args& args, Job& job) {
  RowTasks tasks(args);
  const OutLayout layout(args, tasks.input.rows());
  const bool isInPlace = std::any_of(layout.arrays().begin(), layout.arrays().end(),
                                     [&](const Array& out) { return out.overlaps(tasks.input.data()); });
  const bool isPrecise = args.has("precise") ? args.flag("precise") : layout.element() == Element::kFloat64;
  const bool isCentred = args.flag("centred"), isPooled = args.flag("pooled") && !args.has("deviation");
  require(!isPooled || !isInPlace, "pooled rows can't be done in place");
  job.progressUpTo(0.1);
  tasks.prepare(layout.window(), isInPlace, job);
  for (size_t i = 0; args.flag("fresh") && i < layout.arrays().size(); i++) {
    // A tile's thread has its pages to itself, and finds them in the cache if they are cleared as it goes.
    const Array& out = layout.arrays()[i];
    tasks.hasTiles() && layout.window() > 1 ? adviseHugePages(out.data, out.bytes()) : job.prefault(out);
  }

  std::vector<Outcome> outcomes(tasks.count());
  const auto run = [&](const std::vector<size_t>& some, bool precise) {
    tasks.run(some, job, [&](size_t task, RowReader reader) {
      const Chain& chain = tasks.chain(task);
      const Destination destination = layout.of(tasks.row(task), tasks.outStart(task), chain.outputLength());
      Scratch<char> copy;
      if (isInPlace && chain.hasStages() && reader.row) {
        const size_t bytes = Array{reader.element, nullptr, chain.columns().length}.bytes();
        copy = Scratch<char>(bytes);
        reader.row = std::memcpy(copy.data(), reader.row, bytes);
      }
      Outcome& outcome = outcomes[task] = chain.run(reader, destination, isCentred, precise, job);
      const double deviation = args.has("deviation") ? args.number("deviation") : outcome.moments.deviation();
      const bool isDoubtful = isPooled ? !outcome.moments.isFinite() : !outcome.isAccurateFor(deviation);
      if (chain.hasStages() && !precise && isDoubtful)
        outcome = chain.run(reader, destination, isCentred, true, job);
      if (!chain.passesNonFinite()) checkRange(outcome.moments, layout.element());
    });
  };
  std::vector<size_t> every(tasks.count()), inexact;
  std::iota(every.begin(), every.end(), 0);
  job.progressUpTo(isPooled ? 0.9 : 1);
  run(every, isPrecise);
  if (isPooled) {
    Moments all;
    for (const Outcome& outcome : outcomes) all.merge(outcome.moments);
    for (const size_t task : every) {
      if (!outcomes[task].isAccurateFor(all.deviation())) inexact.push_back(task);
    }
    run(inexact, true);
  }
  if (args.has("measures"))
    writeMeasures(tasks, outcomes, args.array<double>("measures", 4 * tasks.input.rows()));
}

// The mean of the input's reference rows, from column `start` on.
void averageReference(const Args& args, Job& job) {
  const RowInput input(args.record("input"));
  const auto out = args.array<double>("out");
  const size_t first = args.size("start");
  require(input.hasReference() && first + out.size <= input.times(),
          "the stretch does not fit the recording");
  job.parallelRanges(out.size, 2 * kChunk, [&](size_t start, size_t length) {
    input.average({first + start, length}, &out[start]);
  });
}

}  // namespace exg::EXG_ISA
