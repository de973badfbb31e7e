#include "kernels/triggers.h"

#include <algorithm>
#include <cstdint>

namespace exg::EXG_ISA {
namespace {

constexpr int64_t kLongestDelay = 2;

// The stretch of input that each output stands for.
struct Stretches {
  int64_t length, outLength;
  double ratio = static_cast<double>(outLength) / static_cast<double>(length);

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

}  // namespace

template <typename T>
TriggerCounts resampleTriggers(const T* in, size_t length, T* out, size_t outLength) {
  const Stretches stretches{static_cast<int64_t>(length), static_cast<int64_t>(outLength)};
  TriggerCounts counts;
  // The last run placed in the output, and where zeros follow it, if they do.
  T placed = 0;
  int64_t placedAt = -1, zerosAt = -1, lastNonZero = -1;
  const auto fillUpTo = [&](int64_t end, int64_t leastZeros) {
    const int64_t split = zerosAt < 0 ? end : std::min(std::max(zerosAt, placedAt + 1), end - leastZeros);
    std::fill(out + std::max<int64_t>(placedAt, 0), out + split, placed);
    std::fill(out + split, out + end, T(0));
  };
  for (int64_t begin = 0, end = 0; begin < stretches.length; begin = end) {
    const T value = in[begin];
    for (end = begin + 1; end < stretches.length && in[end] == value;) end++;
    if (value == 0) {
      if (zerosAt < 0) zerosAt = stretches.firstFrom(begin);
      continue;
    }
    const int64_t holding = stretches.holding(begin);
    const int64_t due = lastNonZero < stretches.start(holding) ? holding : stretches.firstFrom(begin);
    lastNonZero = end - 1;
    // A trigger is a step up, or from zero. It shows only if it rises above the sample before it.
    const bool isTrigger = begin > 0 && (in[begin - 1] == 0 || value > in[begin - 1]);
    const int64_t gap = isTrigger && zerosAt >= 0 && placed != 0 && value <= placed ? 1 : 0;
    const int64_t at = std::max(due, placedAt + 1 + gap);
    if (!isTrigger && stretches.start(at) >= end) continue;
    if (at > due + kLongestDelay || at >= stretches.outLength) {
      counts.lost++;
      continue;
    }
    if (isTrigger && at > due) counts.moved++;
    fillUpTo(at, gap);
    placed = value, placedAt = at, zerosAt = -1;
  }
  fillUpTo(stretches.outLength, 0);
  return counts;
}

template TriggerCounts resampleTriggers(const float*, size_t, float*, size_t);
template TriggerCounts resampleTriggers(const double*, size_t, double*, size_t);

}  // namespace exg::EXG_ISA
