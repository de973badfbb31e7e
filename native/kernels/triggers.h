#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace exg::EXG_ISA {

struct TriggerCounts {
  size_t moved = 0, lost = 0;
};

// The stretch of input that each output stands for.
struct TriggerGrid {
  int64_t length, outLength;
  double ratio;

  int64_t start(int64_t i) const {
    return i >= outLength ? length
                          : std::min(static_cast<int64_t>(static_cast<double>(i) / ratio), length - 1);
  }

  int64_t firstFrom(int64_t sample) const {
    int64_t i =
        std::clamp<int64_t>(static_cast<int64_t>(static_cast<double>(sample) * ratio) - 1, 0, outLength);
    while (start(i) < sample) i++;
    return i;
  }

  int64_t holding(int64_t sample) const {
    const int64_t i = firstFrom(sample);
    return i < outLength && start(i) == sample ? i : i - 1;
  }
};

// Resamples a stimulus channel as MNE does: each output takes the first non-zero value of its stretch of
// input. Where that would swallow a trigger, the trigger comes up to two samples late instead; failing that,
// it is lost. It is given the input's runs of equal values, in order.
class TriggerPlacer {
 public:
  static constexpr int64_t kLongestDelay = 2;

  explicit TriggerPlacer(TriggerGrid given) : grid(given) {}

  // A run of `value` begins after one of `before`. `lastsTo(sample)` says whether it holds that sample, and
  // `fill(from, to, value)` takes the outputs that are settled.
  template <typename LastsTo, typename Fill>
  void add(int64_t begin, double before, double value, LastsTo&& lastsTo, Fill&& fill) {
    if (before != 0) lastNonZero_ = begin - 1;
    if (value == 0) {
      if (zerosAt_ < 0) zerosAt_ = grid.firstFrom(begin);
      return;
    }
    const int64_t holding = grid.holding(begin);
    const int64_t due = lastNonZero_ < grid.start(holding) ? holding : grid.firstFrom(begin);
    // A trigger is a step up, or from zero. It shows only if it rises above the sample before it.
    const bool isTrigger = begin > 0 && (before == 0 || value > before);
    const int64_t gap = isTrigger && zerosAt_ >= 0 && placed_ != 0 && value <= placed_ ? 1 : 0;
    const int64_t at = std::max(due, placedAt_ + 1 + gap);
    if (!isTrigger && !lastsTo(grid.start(at))) return;
    if (at > due + kLongestDelay || at >= grid.outLength) {
      counts.lost++;
      return;
    }
    if (isTrigger && at > due) counts.moved++;
    fillUpTo(at, gap, fill);
    placed_ = value, placedAt_ = at, zerosAt_ = -1;
  }

  // The outputs from the last run that was placed on.
  template <typename Fill>
  void fillUpTo(int64_t end, int64_t leastZeros, Fill&& fill) const {
    const int64_t split = zerosAt_ < 0 ? end : std::min(std::max(zerosAt_, placedAt_ + 1), end - leastZeros);
    fill(std::max<int64_t>(placedAt_, 0), split, placed_);
    fill(split, end, 0.0);
  }

  TriggerGrid grid;
  TriggerCounts counts;

 private:
  // The last run placed in the output, and where zeros follow it, if they do.
  double placed_ = 0;
  int64_t placedAt_ = -1, zerosAt_ = -1, lastNonZero_ = -1;
};

// A whole channel. `ratio` is the new rate over the old.
template <typename T>
TriggerCounts resampleTriggers(const T* in, size_t length, T* out, size_t outLength, double ratio);

}  // namespace exg::EXG_ISA
