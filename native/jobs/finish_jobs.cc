// Work on each channel of each epoch. lib/steps/shared/finish.ts describes the arguments.

#include <algorithm>
#include <cmath>
#include <cstring>

#include "jobs/row_input.h"
#include "kernels/simd.h"
#include "kernels/window_maps.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kTaskSamples = 1 << 16, kPassedOver = SIZE_MAX;

struct Action {
  enum class Kind { kScale, kBaseline, kClip } kind;
  std::vector<size_t> placeOf;  // For each channel, its index among those that the action is for.
  std::vector<double> gain, centre;
  size_t from = 0, to = 0;
  double min = 0, max = 0;
};

Action parseAction(const Args& args, size_t channels, size_t window) {
  Action action;
  const std::vector<size_t> rows = args.indices("rows", channels);
  action.placeOf.assign(channels, kPassedOver);
  for (size_t i = 0; i < rows.size(); i++) action.placeOf[rows[i]] = i;
  const auto numbers = [&](const char* name) {
    if (!args.has(name)) return std::vector<double>(rows.size());
    const auto given = args.array<const double>(name, rows.size());
    return std::vector<double>(given.begin(), given.end());
  };
  const std::string& name = args.text("action");
  if (name == "scale") {
    action.kind = Action::Kind::kScale, action.gain = numbers("gain"), action.centre = numbers("centre");
  } else if (name == "baseline") {
    action.kind = Action::Kind::kBaseline, action.from = args.size("from"), action.to = args.size("to");
    require(action.from < action.to && action.to <= window, "the baseline does not fit the epoch");
  } else {
    require(name == "clip", "unknown action");
    action.kind = Action::Kind::kClip, action.min = args.number("min"), action.max = args.number("max");
    require(action.min <= action.max, "the least value must be at most the largest");
  }
  return action;
}

// The actions add up to one map, which is applied once at the end, or where a statistic needs clipped values.
template <typename T>
void finishRow(const std::vector<Action>& actions, size_t channel, const T* row, size_t window, T* out) {
  WindowMap map;
  bool isTouched = false;
  const auto flush = [&] {
    if (!applyMap(map, row, window, out)) failNonFinite();
    map = {}, row = out;
  };
  for (const Action& action : actions) {
    const size_t place = action.placeOf[channel];
    if (place == kPassedOver) continue;
    isTouched = true;
    if (map.clips()) flush();
    switch (action.kind) {
      case Action::Kind::kScale:
        map.offset = (map.offset - action.centre[place]) * action.gain[place];
        map.gain *= action.gain[place];
        break;
      case Action::Kind::kBaseline:
        map.centre = meanOf(row + action.from, action.to - action.from), map.offset = 0;
        break;
      case Action::Kind::kClip:
        map.min = action.min, map.max = action.max;
        break;
    }
  }
  if (isTouched) return flush();
  if (out != row) std::memmove(out, row, window * sizeof(T));
}

}  // namespace

void finishEpochs(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t channels = args.size("channels"), window = args.size("window");
  require(channels > 0 && channels <= (1 << 24) && window > 0 && data.size % product(channels, window) == 0,
          "the samples are not whole epochs");
  std::vector<Action> actions;
  for (const Args& action : args.list("actions")) actions.push_back(parseAction(action, channels, window));
  data.withSamples([&](auto* in) {
    auto* out = args.array<std::remove_pointer_t<decltype(in)>>("out", data.size).data;
    if (!data.overlaps(args.samples("out"))) job.prefault(args.samples("out"));
    job.parallelRanges(data.size / window, kTaskSamples / window, [&](size_t first, size_t count) {
      for (size_t i = first; i < first + count; i++)
        finishRow(actions, i % channels, in + i * window, window, out + i * window);
    });
  });
}

}  // namespace exg::EXG_ISA
