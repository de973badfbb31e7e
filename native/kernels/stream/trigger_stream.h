#pragma once

#include <deque>

#include "kernels/triggers.h"

namespace exg::EXG_ISA {

// Resamples a stimulus channel as it comes. An output is settled once the input is ten samples of the lower
// rate past it, which is what the polyphase filter waits for too.
class TriggerStream {
 public:
  explicit TriggerStream(double ratio)
      : placer_({kEndless, kEndless, ratio}),
        lookAhead_(static_cast<size_t>((2 * TriggerPlacer::kLongestDelay + 1) / ratio) + 2) {}

  void push(double value) {
    inputs_.push_back(value);
    if (inputs_.size() > lookAhead_) advance();
  }

  void end(size_t outLength) {
    placer_.grid.length = cursor_ + static_cast<int64_t>(inputs_.size());
    placer_.grid.outLength = static_cast<int64_t>(outLength);
    while (!inputs_.empty()) advance();
  }

  double take() {
    if (outputs_.empty()) placer_.fillUpTo(filled_ + 1, 0, Filler{*this});
    const double value = outputs_.front();
    outputs_.pop_front();
    return value;
  }

  const TriggerCounts& counts() const { return placer_.counts; }

 private:
  static constexpr int64_t kEndless = int64_t{1} << 60;

  struct Filler {
    TriggerStream& stream;
    void operator()(int64_t, int64_t to, double value) const {
      for (; stream.filled_ < to; stream.filled_++) stream.outputs_.push_back(value);
    }
  };

  void advance() {
    const double value = inputs_.front();
    const auto lastsTo = [&](int64_t sample) {
      const int64_t count = std::max<int64_t>(sample - cursor_ + 1, 0);
      return count <= static_cast<int64_t>(inputs_.size()) &&
             std::count(inputs_.begin(), inputs_.begin() + count, value) == count;
    };
    if (cursor_ == 0 || value != before_) placer_.add(cursor_, before_, value, lastsTo, Filler{*this});
    before_ = value, cursor_++;
    inputs_.pop_front();
  }

  TriggerPlacer placer_;
  size_t lookAhead_;
  std::deque<double> inputs_, outputs_;  // From `cursor_` on, and up to `filled_`.
  int64_t cursor_ = 0, filled_ = 0;
  double before_ = 0;
};

}  // namespace exg::EXG_ISA
