// Jobs that send each channel of each segment through a chain of stages. lib/core/rows.ts describes the
// arguments.

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <cstring>

#include "jobs/chain.h"
#include "jobs/row_input.h"
#include "jobs/table.h"

namespace exg::EXG_ISA {
namespace {

// One task is one channel of one segment.
class RowTasks {
 public:
  explicit RowTasks(const Args& args)
      : input(args.record("input")), filters_(parseFilters(args.list("filters"))) {
    for (const Args& segment : args.list("segments")) {
      chains_.emplace_back(segment, filters_, input.times());
      outStarts_.push_back(segment.size("outStart"));
    }
  }

  size_t count() const { return product(chains_.size(), input.rows()); }
  size_t row(size_t task) const { return task % input.rows(); }
  const Chain& chain(size_t task) const { return chains_[task / input.rows()]; }
  size_t outStart(size_t task) const { return outStarts_[task / input.rows()]; }
  RowSource source(size_t task) const { return input.source(row(task), chain(task).start()); }

  RowInput input;

 private:
  std::vector<FirSpec> filters_;
  std::vector<Chain> chains_;
  std::vector<size_t> outStarts_;
};

void* elementAt(const Array& array, size_t index) {
  return array.withSamples([&](auto* data) -> void* { return data + index; });
}

// `out` is [rows, outTimes], and a segment's outStart is a column.
Destination inRows(const Array& out, size_t outTimes, size_t row, size_t column, size_t length) {
  require(product(row + 1, outTimes) <= out.size && column + length <= outTimes,
          "a row does not fit the output");
  return {out.element, elementAt(out, row * outTimes + column), length, length, 0};
}

// `out` is [epochs, rows, window], and a segment's outStart is an epoch.
Destination inEpochs(const Array& out, size_t rows, size_t window, size_t row, size_t epoch, size_t length) {
  require(window > 0, "an epoch must have samples");
  const size_t epochs = length / window, stride = product(rows, window);
  if (epochs == 0) return {};
  require(product(epoch + epochs, stride) <= out.size, "the epochs do not fit the output");
  return {out.element, elementAt(out, epoch * stride + row * window), epochs * window, window, stride};
}

void checkRange(const Moments& moments, Element element) {
  const double bound = std::fabs(moments.mean) + std::sqrt(moments.squares);
  if (!moments.isFinite() || (element == Element::kFloat32 && bound > FLT_MAX)) failNonFinite();
}

}  // namespace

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
  tasks.input.computeReference(job);

  std::vector<Outcome> outcomes(tasks.count());
  const auto run = [&](size_t task, bool precise) {
    const Chain& chain = tasks.chain(task);
    const Destination destination = inEpochs(out, tasks.input.rows(), window, tasks.row(task),
                                             tasks.outStart(task), chain.outputLength());
    outcomes[task] = chain.run(tasks.source(task), destination, true, precise, job);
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
  job.parallel(tasks.count(), [&](size_t task) { run(task, args.flag("precise")); });
  const double estimate = moments().deviation();
  std::vector<size_t> inexact;
  for (size_t task = 0; task < tasks.count(); task++) {
    if (!outcomes[task].isAccurateFor(estimate)) inexact.push_back(task);
  }
  job.progressUpTo(0.9);
  job.parallel(inexact.size(), [&](size_t i) { run(inexact[i], true); });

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
