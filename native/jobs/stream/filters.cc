#include <numeric>

#include "jobs/stream/base.h"
#include "kernels/biquads.h"
#include "kernels/stream/partitioned_fir.h"

namespace exg::EXG_ISA {
namespace {

class IirStream final : public StreamBase {
 public:
  explicit IirStream(const Args& args) : StreamBase(args), filter_(args.array<const double>("sections")) {
    reserve(frameCount(), (filter_.stateSize() + 1) * sizeof(Frame));
    states_.resize(frameCount() * filter_.stateSize());
    levels_.resize(frameCount());
  }

 private:
  void run(const Exchange& exchange) override {
    Frame tile[kTile];
    for (size_t start = 0; start < exchange.in.times; start += kTile) {
      const size_t count = std::min(kTile, exchange.in.times - start);
      for (size_t f = 0; f < frameCount(); f++) {
        gatherFrames(exchange.in, f * kFrameChannels, start, count, tile);
        if (!hasBegun_) levels_[f] = tile[0];
        filter_.run(tile, count, &states_[f * filter_.stateSize()], levels_[f]);
        scatterFrames(tile, f * kFrameChannels, start, count, exchange.out);
      }
      hasBegun_ = true;
    }
  }

  Biquads filter_;
  std::vector<Frame> states_, levels_;
  bool hasBegun_ = false;
};

// With a `delay` of 0, a causal filter that starts from the first sample's level. Otherwise the zero-phase
// filter of the offline step: it holds `delay` outputs back, and pads both ends by reflection through the end
// sample.
class FirStream final : public StreamBase {
 public:
  explicit FirStream(const Args& args) : StreamBase(args), filter_(tapsOf(args)), delay_(args.size("delay")) {
    const auto taps = tapsOf(args);
    require(delay_ == 0 || 2 * delay_ + 1 == taps.size, "the delay must be half the filter");
    gain_ = std::accumulate(taps.begin(), taps.end(), 0.0);
    reserve(frameCount(), filter_.stateBytes() + delay_ * sizeof(Frame));
    for (size_t f = 0; f < frameCount(); f++) {
      groups_.push_back({Frame{}, filter_.makeState(f, frameCount()), std::vector<Frame>(delay_ + 1)});
    }
  }

  size_t outputTimes(size_t times) const override {
    return std::max(seen_ + times, delay_) - std::max(seen_, delay_);
  }
  size_t heldTimes() const override { return std::min(seen_, delay_); }

 private:
  // The filter sees each sample less `level`, the first one.
  struct Group {
    Frame level;
    PartitionedFir::State state;
    std::vector<Frame> opening;  // The first delay + 1 samples, until they are all there.
  };

  static Span<const double> tapsOf(const Args& args) {
    const auto taps = args.array<const double>("taps");
    require(taps.size > 0, "a filter must have taps");
    return taps;
  }

  // The padding beyond `inward[0]`, nearest first, from the samples that lead inward from it.
  std::vector<Frame> padding(const Group& group, const std::vector<Frame>& inward) const {
    std::vector<Frame> pad(delay_, scaled(group.level, -1));
    for (size_t k = 1; k < inward.size() && k <= delay_; k++) pad[k - 1] = scaled(inward[0], 2) - inward[k];
    return pad;
  }

  // Feeds the left padding and the opening samples, which are left filtered.
  void prime(Group& group) const {
    std::vector<Frame> pad = padding(group, group.opening);
    std::reverse(pad.begin(), pad.end());
    filter_.run(group.state, pad.data(), pad.size());
    filter_.run(group.state, group.opening.data(), group.opening.size());
  }

  void emit(size_t f, Frame* samples, size_t count, size_t at, const Block& out) const {
    const Frame level = scaled(groups_[f].level, gain_);
    for (size_t i = 0; i < count; i++) samples[i] = samples[i] + level;
    scatterFrames(samples, f * kFrameChannels, at, count, out);
  }

  void run(const Exchange& exchange) override {
    Frame tile[kTile];
    for (size_t start = 0, count = 0, written = 0; start < exchange.in.times; start += count) {
      const bool isOpening = seen_ <= delay_;
      count = std::min({kTile, exchange.in.times - start, isOpening ? delay_ + 1 - seen_ : kTile});
      for (size_t f = 0; f < frameCount(); f++) {
        Group& group = groups_[f];
        gatherFrames(exchange.in, f * kFrameChannels, start, count, tile);
        if (seen_ == 0) group.level = tile[0];
        for (size_t i = 0; i < count; i++) tile[i] = tile[i] - group.level;
        if (!isOpening) {
          filter_.run(group.state, tile, count);
          emit(f, tile, count, written, exchange.out);
          continue;
        }
        std::copy_n(tile, count, &group.opening[seen_]);
        if (seen_ + count <= delay_) continue;
        prime(group);
        emit(f, &group.opening.back(), 1, written, exchange.out);
        group.opening = std::vector<Frame>();
      }
      written += outputTimes(count);
      seen_ += count;
    }
  }

  void drain(const Block& out) override {
    for (size_t f = 0; f < frameCount(); f++) {
      Group& group = groups_[f];
      if (seen_ <= delay_) {
        group.opening.resize(seen_);
        prime(group);
      }
      std::vector<Frame> inward(std::min(seen_, delay_ + 1));
      for (size_t age = 0; age < inward.size(); age++) inward[age] = group.state.past(age);
      std::vector<Frame> pad = padding(group, inward);
      filter_.run(group.state, pad.data(), delay_);
      emit(f, &pad[delay_ - out.times], out.times, 0, out);
    }
  }

  PartitionedFir filter_;
  size_t delay_, seen_ = 0;
  double gain_;
  std::vector<Group> groups_;
};

}  // namespace

std::unique_ptr<Processor> makeIirStream(const Args& args) { return std::make_unique<IirStream>(args); }
std::unique_ptr<Processor> makeFirStream(const Args& args) { return std::make_unique<FirStream>(args); }

}  // namespace exg::EXG_ISA
