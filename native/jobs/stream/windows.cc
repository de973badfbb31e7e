// The processors that read windows of their recent input: the resampler, the crop and the epocher.

#include <cmath>

#include "jobs/stream/base.h"
#include "kernels/polyphase.h"
#include "kernels/stream/trigger_stream.h"

namespace exg::EXG_ISA {
namespace {

class WindowStream : public StreamBase {
 protected:
  using StreamBase::StreamBase;

  // Keeps at least `span` samples before each new tile.
  void keep(size_t span) {
    capacity_ = span + std::max(span / 2, kTile) + kTile + 1;
    span_ = span;
    reserve(frameCount(), product(capacity_, sizeof(Frame)));
    history_.resize(frameCount() * capacity_);
  }

  // Where frame f's sample `time` is; later ones follow it.
  const Frame* at(size_t f, size_t time) const { return &history_[f * capacity_ + (time - base_)]; }

  // Calls `ready` after each tile of the block has joined the history.
  template <typename Ready>
  void absorb(const Block& in, Ready&& ready) {
    for (size_t start = 0; start < in.times; start += kTile) {
      const size_t count = std::min(kTile, in.times - start);
      const size_t base = seen_ - base_ + count >= capacity_ ? seen_ - span_ : base_;
      for (size_t f = 0; f < frameCount(); f++) {
        Frame* kept = &history_[f * capacity_];
        if (base != base_) std::copy(kept + (base - base_), kept + (seen_ - base_), kept);
        gatherFrames(in, f * kFrameChannels, start, count, kept + (seen_ - base));
      }
      base_ = base;
      seen_ += count;
      ready();
    }
  }

  size_t seen_ = 0;

 private:
  size_t span_ = 0, capacity_ = 0, base_ = 0;
  std::vector<Frame> history_;
};

// With `picks` it takes every `down`-th sample as it is. The channels `triggers` keep their codes.
class ResampleStream final : public WindowStream {
 public:
  explicit ResampleStream(const Args& args)
      : WindowStream(args), ratio_(args.number("ratio")), filter_(args.size("up"), args.size("down")) {
    require(std::fabs(ratio_ * args.number("down") / args.number("up") - 1) < 1e-12,
            "the ratio is not up / down");
    taps_ = 2 * filter_.reach() + 2;
    picks_ = args.has("picks") && args.flag("picks");
    require(!picks_ || args.size("up") == 1, "only whole steps can be picked");
    if (args.has("pad")) pad_ = streamPad(args.text("pad"));
    require(pad_ != Pad::kOdd, "a resampler can't reflect through its ends");
    if (args.has("triggers")) {
      for (const size_t channel : args.indices("triggers", channels_)) {
        reserve(taps_ + kTile, sizeof(double));
        triggers_.push_back({channel / kFrameChannels, channel % kFrameChannels, TriggerStream(ratio_)});
      }
    }
    wait_ = picks_ && triggers_.empty() ? 0 : filter_.reach() + 1;
    keep(taps_);
    room_.resize(filter_.width());
    mirrored_.resize(taps_);
  }

  size_t outputTimes(size_t times) const override { return readyAfter(seen_ + times) - made_; }

  size_t heldTimes() const override {
    if (picks_) return filter_.outputsBefore(seen_) - made_;
    const auto total =
        static_cast<size_t>(std::max(std::nearbyint(ratio_ * static_cast<double>(seen_)), 1.0));
    return seen_ == 0 || total < made_ ? 0 : total - made_;
  }

  // Changes nothing: `counts` gets the triggers that were moved and lost so far, for each of `triggers`.
  void update(const Args& args) override {
    double* to = args.array<double>("counts", 2 * triggers_.size()).data;
    for (const Trigger& trigger : triggers_) {
      *to++ = static_cast<double>(trigger.stream.counts().moved);
      *to++ = static_cast<double>(trigger.stream.counts().lost);
    }
  }

 private:
  struct Trigger {
    size_t frame, lane;
    TriggerStream stream;
  };

  size_t readyAfter(size_t inputs) const {
    return inputs <= wait_ ? 0 : filter_.outputsBefore(inputs - wait_);
  }

  // The inputs of the output centred on `centre`, padded beyond the ends of what has been seen.
  const Frame* window(size_t f, size_t centre) {
    const size_t reach = filter_.reach(), period = 2 * (seen_ - 1);
    if (centre >= reach && centre + reach + 1 < seen_) return at(f, centre - reach);
    for (size_t k = 0; k < taps_; k++) {
      const size_t distance = std::max(centre + k, reach) - std::min(centre + k, reach);
      const size_t phase = period == 0 ? 0 : distance % period;
      const bool isBefore = centre + k < reach;
      if (pad_ == Pad::kEven || (!isBefore && distance < seen_))
        mirrored_[k] = *at(f, std::min(phase, period - phase));
      else
        mirrored_[k] = pad_ == Pad::kEdge ? *at(f, isBefore ? 0 : seen_ - 1) : Frame{};
    }
    return mirrored_.data();
  }

  Frame weighted(const Frame* x, const double* weights) const {
    Frame even{}, odd{};
    for (size_t k = 0; k < taps_; k += 2) {
      even = even + scaled(x[k], weights[k]);
      odd = odd + scaled(x[k + 1], weights[k + 1]);
    }
    return even + odd;
  }

  void make(size_t end, size_t first, const Block& out) {
    for (; made_ < end; made_++) {
      const double* weights = filter_.weights(filter_.phaseOf(made_), room_.data());
      const size_t centre = filter_.inputOf(made_);
      for (size_t f = 0; f < frameCount(); f++) {
        Frame sum = picks_ ? *at(f, centre) : weighted(window(f, centre), weights);
        for (Trigger& trigger : triggers_)
          if (trigger.frame == f) setLane(sum, trigger.lane, trigger.stream.take());
        scatterFrames(&sum, f * kFrameChannels, made_ - first, 1, out);
      }
    }
  }

  void run(const Exchange& exchange) override {
    const size_t first = made_;
    size_t pushed = seen_;
    absorb(exchange.in, [&] {
      for (Trigger& trigger : triggers_) {
        for (size_t time = pushed; time < seen_; time++)
          trigger.stream.push(laneOf(*at(trigger.frame, time), trigger.lane));
      }
      pushed = seen_;
      make(readyAfter(seen_), first, exchange.out);
    });
  }

  void drain(const Block& out) override {
    for (Trigger& trigger : triggers_) trigger.stream.end(made_ + out.times);
    make(made_ + out.times, made_, out);
  }

  double ratio_;
  Polyphase filter_;
  size_t taps_, wait_, made_ = 0;
  bool picks_;
  Pad pad_ = Pad::kEven;
  std::vector<Trigger> triggers_;
  std::vector<double> room_;
  std::vector<Frame> mirrored_;
};

// Lets the samples [start, end) through.
class CropStream final : public WindowStream {
 public:
  explicit CropStream(const Args& args)
      : WindowStream(args), next_(args.size("start")), end_(args.size("end")) {
    require(next_ <= end_, "the stretch ends before it starts");
    keep(0);
  }

  size_t outputTimes(size_t times) const override { return std::clamp(seen_ + times, next_, end_) - next_; }

 private:
  void run(const Exchange& exchange) override {
    const size_t first = next_;
    absorb(exchange.in, [&] {
      const size_t count = outputTimes(0);
      for (size_t f = 0; count > 0 && f < frameCount(); f++)
        scatterFrames(at(f, next_), f * kFrameChannels, next_ - first, count, exchange.out);
      next_ += count;
    });
  }

  size_t next_, end_;
};

// Its output is [epochs, channels, window]; `outputTimes` counts the samples of all epochs.
class EpochStream final : public WindowStream {
 public:
  explicit EpochStream(const Args& args)
      : WindowStream(args), window_(args.size("window")), hop_(args.size("hop")) {
    require(hop_ > 0 && hop_ <= window_, "the hop must lie within the window");
    keep(window_);
  }

  size_t outputTimes(size_t times) const override {
    return product(readyAfter(seen_ + times) - made_, window_);
  }

 private:
  size_t readyAfter(size_t inputs) const { return inputs < window_ ? 0 : (inputs - window_) / hop_ + 1; }

  void run(const Exchange& exchange) override {
    Block epoch{exchange.out.data, window_, channels_, true};
    epoch.data.size = window_ * channels_;
    absorb(exchange.in, [&] {
      for (; made_ < readyAfter(seen_); made_++) {
        for (size_t f = 0; f < frameCount(); f++)
          scatterFrames(at(f, made_ * hop_), f * kFrameChannels, 0, window_, epoch);
        epoch.data.data = static_cast<char*>(epoch.data.data) + epoch.data.bytes();
      }
    });
  }

  size_t window_, hop_, made_ = 0;
};

}  // namespace

std::unique_ptr<Processor> makeResampleStream(const Args& args) {
  return std::make_unique<ResampleStream>(args);
}
std::unique_ptr<Processor> makeCropStream(const Args& args) { return std::make_unique<CropStream>(args); }
std::unique_ptr<Processor> makeEpochStream(const Args& args) { return std::make_unique<EpochStream>(args); }

}  // namespace exg::EXG_ISA
