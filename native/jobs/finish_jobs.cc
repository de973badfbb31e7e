// Work on each channel of each epoch. lib/engine/nodes.ts describes the arguments.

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
  enum class Kind { kScale, kBaseline, kClip, kZscore, kQuantile, kMinMax } kind;
  std::vector<size_t> placeOf;  // For each channel, its index among those that the action is for.
  std::vector<double> gain, centre;
  size_t from = 0, to = 0;
  double min = 0, max = 0, eps = 0, ddof = 0, q = 0;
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
  } else if (name == "zscore") {
    action.kind = Action::Kind::kZscore, action.eps = args.number("eps"), action.ddof = args.number("ddof");
    require(action.ddof < static_cast<double>(window), "ddof must be less than the epoch's length");
  } else if (name == "quantile") {
    action.kind = Action::Kind::kQuantile, action.eps = args.number("eps"), action.q = args.number("q");
    require(action.q >= 0 && action.q <= 1, "the quantile must be from 0 to 1");
  } else if (name == "minmax") {
    action.kind = Action::Kind::kMinMax, action.eps = args.number("eps");
  } else {
    require(name == "clip", "unknown action");
    action.kind = Action::Kind::kClip, action.min = args.number("min"), action.max = args.number("max");
    require(action.min <= action.max, "the least value must be at most the largest");
  }
  return action;
}

// `spread` is that of the samples before `gain`. A divisor of 0 gives zeros.
double dividedGain(double gain, double spread, double eps) {
  const double divisor = std::fabs(gain) * spread + eps;
  if (!std::isfinite(divisor)) failNonFinite();
  return divisor == 0 ? 0 : gain / divisor;
}

// The actions add up to one map, which is applied once at the end, or where a statistic needs the mapped
// values.
template <typename T>
void finishRow(const std::vector<Action>& actions, size_t channel, const T* row, size_t window, T* out,
               std::vector<T>& scratch) {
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
      case Action::Kind::kZscore: {
        const double mean = meanOf(row, window);
        const double variance = squaresAbout(mean, row, window) / (static_cast<double>(window) - action.ddof);
        map = {mean, dividedGain(map.gain, std::sqrt(variance), action.eps)};
        break;
      }
      case Action::Kind::kQuantile:
        if (map.centre != 0 || map.offset != 0) flush();
        scratch.resize(window);
        map.gain =
            dividedGain(map.gain, magnitudeQuantile(action.q, row, window, scratch.data()), action.eps);
        break;
      case Action::Kind::kMinMax: {
        const auto [low, high] = extremesOf(row, window);
        const bool isZero = action.eps == 0 && (low == high || map.gain == 0);
        // The bounds keep rounding from going past 1.
        map = {map.gain < 0 ? high : low, 2 * dividedGain(map.gain, high - low, action.eps),
               isZero ? 0.0 : -1.0, -1, 1};
        break;
      }
    }
  }
  if (isTouched) return flush();
  if (out != row) std::memmove(out, row, window * sizeof(T));
}

size_t countEpochs(const Array& data, size_t channels, size_t window) {
  require(channels > 0 && channels <= (1 << 24) && window > 0 && data.size % product(channels, window) == 0,
          "the samples are not whole epochs");
  return data.size / (channels * window);
}

}  // namespace

// `out` is [epochs, rows, 2]: the least sample and the largest.
void epochExtremes(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t channels = args.size("channels"), window = args.size("window");
  const std::vector<size_t> rows = args.indices("rows", channels);
  const size_t total = product(countEpochs(data, channels, window), rows.size());
  const auto out = args.array<double>("out", product(total, 2));
  data.withSamples([&](const auto* in) {
    job.parallelRanges(total, kTaskSamples / window, [&](size_t first, size_t count) {
      for (size_t i = first; i < first + count; i++) {
        const auto* row = in + (i / rows.size() * channels + rows[i % rows.size()]) * window;
        if (std::isnan(peakOf(row, window))) failNonFinite();
        const auto [low, high] = extremesOf(row, window);
        out[2 * i] = low, out[2 * i + 1] = high;
      }
    });
  });
}

void finishEpochs(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t channels = args.size("channels"), window = args.size("window");
  const size_t total = countEpochs(data, channels, window) * channels;
  std::vector<Action> actions;
  for (const Args& action : args.list("actions")) actions.push_back(parseAction(action, channels, window));
  data.withSamples([&](auto* in) {
    auto* out = args.array<std::remove_pointer_t<decltype(in)>>("out", data.size).data;
    if (!data.overlaps(args.samples("out"))) job.prefault(args.samples("out"));
    job.parallelRanges(total, kTaskSamples / window, [&](size_t first, size_t count) {
      std::vector<std::remove_pointer_t<decltype(in)>> scratch;
      for (size_t i = first; i < first + count; i++)
        finishRow(actions, i % channels, in + i * window, window, out + i * window, scratch);
    });
  });
}

}  // namespace exg::EXG_ISA
