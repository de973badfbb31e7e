// The default pipeline. lib/core/rows.ts describes the arguments.

#include <algorithm>
#include <numeric>

#include "jobs/row_tasks.h"
#include "jobs/table.h"

namespace exg::EXG_ISA {

// Linear steps commute, so the reference goes first: what the channels share never meets float32.
// The z-score's mean cancels in the baseline correction, which leaves one scale for the last pass.
// A part of a recording is left unscaled, and gives `measures`: its moments, and the least σ that it is
// accurate for.
void preprocess(const Args& args, Job& job) {
  RowTasks tasks(args);
  const auto samples = args.array<float>("out");
  const Array& out = args.samples("out");
  const size_t window = args.size("window");
  require(window > 0 && out.size % window == 0, "the output is not whole epochs");
  if (args.flag("fresh")) job.prefault(out);
  job.progressUpTo(0.1);
  if (!tasks.cutIntoTiles(window)) tasks.input.computeReference(job);

  std::vector<Outcome> outcomes(tasks.count());
  const auto run = [&](const std::vector<size_t>& some, bool precise) {
    tasks.run(some, job, [&](size_t task, const RowSource& source) {
      const Chain& chain = tasks.chain(task);
      const Destination destination = inEpochs(out, tasks.input.rows(), window, tasks.row(task),
                                               tasks.outStart(task), chain.outputLength());
      outcomes[task] = chain.run(source, destination, true, precise, job);
    });
  };
  const auto moments = [&] {
    Moments all;
    for (const Outcome& outcome : outcomes) {
      checkRange(outcome.moments, Element::kFloat32);
      all.merge(outcome.moments);
    }
    return all;
  };
  job.progressUpTo(0.8);
  std::vector<size_t> every(tasks.count()), inexact;
  std::iota(every.begin(), every.end(), 0);
  run(every, args.flag("precise"));
  const double estimate = moments().deviation();
  for (size_t task = 0; task < tasks.count(); task++) {
    if (!outcomes[task].isAccurateFor(estimate)) inexact.push_back(task);
  }
  job.progressUpTo(0.9);
  run(inexact, true);

  const Moments all = moments();
  double scale = 1 / ((all.deviation() > 0 ? all.deviation() : 1) * args.number("dataNorm"));
  if (args.has("measures")) {
    const auto measures = args.array<double>("measures", 4);
    measures[0] = all.count, measures[1] = all.mean, measures[2] = all.squares, measures[3] = 0;
    for (const Outcome& outcome : outcomes) measures[3] = std::max(measures[3], outcome.leastDeviation());
    scale = 1;
  }
  job.parallelRanges(out.size / window, 65536 / window, [&](size_t first, size_t count) {
    for (float* row = samples.data + first * window; count-- > 0; row += window) {
      if (!subtractMean(row, window, 0, window, scale, row)) failNonFinite();
    }
  });
}

void scaleSamples(const Args& args, Job& job) {
  const auto data = args.array<float>("data");
  const double scale = args.number("scale");
  job.parallelRanges(data.size, 1 << 18, [&](size_t first, size_t count) {
    for (size_t i = first; i < first + count; i++) data[i] = static_cast<float>(data[i] * scale);
  });
}

}  // namespace exg::EXG_ISA
