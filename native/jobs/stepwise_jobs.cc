// FFT resampling of rows that are read a tile at a time. lib/engine/rows/stepwise.ts describes the
// arguments.

#include <cmath>

#include "jobs/out_layout.h"
#include "jobs/row_tasks.h"
#include "kernels/resample/stepwise.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// What the three jobs share.
class Work {
 public:
  explicit Work(const Args& args)
      : filters_(parseFilters(args.list("filters"))),
        rows_(args.array<const int32_t>("outRows").size),
        layout_(args, rows_),
        outStart_(args.record("segment").size("outStart")) {
    const auto resampling = Chain::asResampling(args.record("segment"), filters_);
    if (!resampling || layout_.arrays().empty() || rows_ == 0) return;
    keep_ = resampling->keep;
    resampler_ = StepwiseResampler::make(resampling->spec, args.flag("precise"));
  }

  bool isPossible() const { return resampler_ != nullptr; }
  const StepwiseResampler& resampler() const {
    require(isPossible(), "the segment can't be resampled stepwise");
    return *resampler_;
  }

  size_t rows() const { return rows_; }
  const OutLayout& layout() const { return layout_; }
  Stretch keep() const { return keep_; }
  size_t stateBytes() const { return resampler().stateBytes(homeOf(0)); }

  // Checks the states, and gives each row's channel.
  std::vector<StepwiseResampler::Channel> channels(const Args& args) const {
    const size_t bytes = stateBytes();
    const auto states = args.array<uint8_t>("states", product(rows_, bytes));
    std::vector<StepwiseResampler::Channel> channels;
    for (size_t row = 0; row < rows_; row++)
      channels.push_back({homeOf(row), reinterpret_cast<char*>(&states[row * bytes])});
    return channels;
  }

 private:
  Destination homeOf(size_t row) const { return layout_.of(row, outStart_, keep_.length); }

  const std::vector<FirSpec> filters_;
  const size_t rows_;
  const OutLayout layout_;
  const size_t outStart_;
  Stretch keep_{};
  std::unique_ptr<StepwiseResampler> resampler_;
};

}  // namespace

void planStepwise(const Args& args, Job&) {
  const Work work(args);
  const auto sizes = args.array<double>("sizes", 2), inputs = args.array<double>("inputs");
  const size_t steps = work.isPossible() ? work.resampler().steps() : 0;
  sizes[0] = static_cast<double>(steps);
  sizes[1] = work.isPossible() ? static_cast<double>(work.stateBytes()) : 0;
  for (size_t step = 0; step < std::min(steps, inputs.size / 2); step++) {
    const auto [start, length] = work.resampler().inputsOf(step);
    inputs[2 * step] = static_cast<double>(start), inputs[2 * step + 1] = static_cast<double>(length);
  }
}

void stepStepwise(const Args& args, Job& job) {
  const Work work(args);
  const auto channels = work.channels(args);
  RowInput input(args.record("input"));
  const Stretch steps{args.size("firstStep"), args.size("steps")},
      held{args.size("start"), args.size("length")};
  const size_t column = args.size("column");
  require(input.rows() == work.rows() && column + held.length <= input.times() &&
              steps.start + steps.length <= work.resampler().steps(),
          "the tile or the steps do not fit");
  if (steps.start == 0) job.prefault(args.anyArray("states"));
  for (const Array& out : work.layout().arrays()) {
    if (args.flag("fresh")) job.prefault(out);
  }
  input.prepareReference({column, held.length}, job);
  job.parallel(work.rows(), [&](size_t row) {
    work.resampler().take(steps, input.reader(row, column), held, channels[row]);
  });
}

// In `measures`, a row that no deviation would make accurate has an infinite least one.
void finishStepwise(const Args& args, Job& job) {
  const Work work(args);
  const auto channels = work.channels(args);
  const auto measures = args.array<double>("measures", 4 * work.rows());
  job.parallel(work.rows(), [&](size_t row) {
    const StepwiseResampler::Channel& channel = channels[row];
    RowSink sink(channel.home, work.resampler().centre(channel), args.flag("centred"), job);
    Excerpt kept(sink, work.keep());
    const double peak = work.resampler().finish(channel, kept);
    const Outcome outcome{sink.moments(), peak};
    const bool isSound = outcome.isAccurateFor(INFINITY) && isInRange(outcome.moments, channel.home.element);
    double* const own = &measures[4 * row];
    own[0] = outcome.moments.count, own[1] = outcome.moments.mean, own[2] = outcome.moments.squares;
    own[3] = isSound ? outcome.leastDeviation() : INFINITY;
  });
}

}  // namespace exg::EXG_ISA
