// The processors that read windows of their recent input: the resampler and the epocher.

#include <cmath>

#include "jobs/stream/base.h"
#include "kernels/polyphase.h"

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

class ResampleStream final : public WindowStream {
 public:
  explicit ResampleStream(const Args& args)
      : WindowStream(args), ratio_(args.number("ratio")), filter_(args.size("up"), args.size("down")) {
    require(std::fabs(ratio_ * args.number("down") / args.number("up") - 1) < 1e-12,
            "the ratio is not up / down");
    taps_ = 2 * filter_.reach() + 2;
    keep(taps_);
    room_.resize(filter_.width());
    mirrored_.resize(taps_);
  }

  size_t outputTimes(size_t times) const override { return readyAfter(seen_ + times) - made_; }

  size_t heldTimes() const override {
    const auto total =
        static_cast<size_t>(std::max(std::nearbyint(ratio_ * static_cast<double>(seen_)), 1.0));
    return seen_ == 0 || total < made_ ? 0 : total - made_;
  }

 private:
  size_t readyAfter(size_t inputs) const {
    return inputs <= filter_.reach() + 1 ? 0 : filter_.outputsBefore(inputs - filter_.reach() - 1);
  }

  // The inputs of the output centred on `centre`, mirrored about the ends of what has been seen.
  const Frame* window(size_t f, size_t centre) {
    const size_t reach = filter_.reach(), period = 2 * (seen_ - 1);
    if (centre >= reach && centre + reach + 1 < seen_) return at(f, centre - reach);
    for (size_t k = 0; k < taps_; k++) {
      const size_t distance = std::max(centre + k, reach) - std::min(centre + k, reach);
      const size_t phase = period == 0 ? 0 : distance % period;
      mirrored_[k] = *at(f, std::min(phase, period - phase));
    }
    return mirrored_.data();
  }

  void make(size_t end, size_t first, const Block& out) {
    for (; made_ < end; made_++) {
      const double* weights = filter_.weights(filter_.phaseOf(made_), room_.data());
      const size_t centre = filter_.inputOf(made_);
      for (size_t f = 0; f < frameCount(); f++) {
        const Frame* x = window(f, centre);
        Frame even{}, odd{};
        for (size_t k = 0; k < taps_; k += 2) {
          even = even + scaled(x[k], weights[k]);
          odd = odd + scaled(x[k + 1], weights[k + 1]);
        }
        even = even + odd;
        scatterFrames(&even, f * kFrameChannels, made_ - first, 1, out);
      }
    }
  }

  void run(const Exchange& exchange) override {
    const size_t first = made_;
    absorb(exchange.in, [&] { make(readyAfter(seen_), first, exchange.out); });
  }

  void drain(const Block& out) override { make(made_ + out.times, made_, out); }

  double ratio_;
  Polyphase filter_;
  size_t taps_, made_ = 0;
  std::vector<double> room_;
  std::vector<Frame> mirrored_;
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
std::unique_ptr<Processor> makeEpochStream(const Args& args) { return std::make_unique<EpochStream>(args); }

}  // namespace exg::EXG_ISA
