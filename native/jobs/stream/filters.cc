#include <numeric>

#include "jobs/stream/base.h"
#include "jobs/stream/instants.h"
#include "kernels/biquads.h"
#include "kernels/stream/fir_channels.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

using Lanes = std::vector<size_t>;

std::vector<Lanes> lanesByFrame(const std::vector<size_t>& channels, size_t frames) {
  std::vector<Lanes> lanes(frames);
  for (const size_t channel : channels) lanes[channel / kFrameChannels].push_back(channel % kFrameChannels);
  return lanes;
}

void copyLanes(const Lanes& lanes, const Frame& from, Frame& to) {
  for (const size_t lane : lanes) setLane(to, lane, laneOf(from, lane));
}

class IirStream final : public StreamBase {
 public:
  explicit IirStream(const Args& args) : StreamBase(args), filter_(args.array<const double>("sections")) {
    reserve(frameCount(), (filter_.stateSize() + 1) * sizeof(Frame));
    states_.resize(frameCount() * filter_.stateSize());
    levels_.resize(frameCount());
    tiles_.resize(std::min(frameCount(), kBand) * kTile);
    // The offline step starts from rest, and not from the first sample's level.
    hasBegun_ = args.has("fromRest") && args.flag("fromRest");
    kept_ = lanesByFrame(keptChannels(args), frameCount());
  }

 private:
  // Frames that are moved together, so that an interleaved chunk is read in runs of cache lines.
  static constexpr size_t kBand = 8;

  // Calls `move` with each frame of the band from `first` on in `tiles_`, and its place in the block.
  template <typename Move>
  void eachInBand(const Block& block, size_t first, size_t start, size_t count, Move move) {
    double* row = static_cast<double*>(block.data.data) + start * channels_ + first * kFrameChannels;
    for (size_t i = 0; i < count; i++, row += channels_) {
      for (size_t j = 0; j < kBand; j++) move(tiles_[j * count + i], row + j * kFrameChannels);
    }
  }

  void filterFrame(size_t f, Frame* tile, size_t count) {
    Frame given[kTile];
    if (!hasBegun_) levels_[f] = tile[0];
    const size_t restored = kept_[f].empty() ? 0 : count;
    std::copy_n(tile, restored, given);
    filter_.run(tile, count, &states_[f * filter_.stateSize()], levels_[f]);
    for (size_t i = 0; i < restored; i++) copyLanes(kept_[f], given[i], tile[i]);
  }

  void run(const Exchange& exchange) override {
    constexpr size_t L = kLanes<double>;
    const bool hasRows = Instants::hasRows(exchange.in) && Instants::hasRows(exchange.out);
    for (size_t start = 0; start < exchange.in.times; start += kTile) {
      const size_t count = std::min(kTile, exchange.in.times - start);
      size_t f = 0;
      for (; hasRows && (f + kBand) * kFrameChannels <= channels_; f += kBand) {
        eachInBand(exchange.in, f, start, count,
                   [](Frame& frame, const double* at) { frame.r = load(at), frame.i = load(at + L); });
        for (size_t j = 0; j < kBand; j++) filterFrame(f + j, &tiles_[j * count], count);
        eachInBand(exchange.out, f, start, count,
                   [](const Frame& frame, double* at) { store(at, frame.r), store(at + L, frame.i); });
      }
      for (; f < frameCount(); f++) {
        gatherFrames(exchange.in, f * kFrameChannels, start, count, tiles_.data());
        filterFrame(f, tiles_.data(), count);
        scatterFrames(tiles_.data(), f * kFrameChannels, start, count, exchange.out);
      }
      hasBegun_ = true;
    }
  }

  Biquads filter_;
  std::vector<Frame> states_, levels_, tiles_;
  std::vector<Lanes> kept_;
  bool hasBegun_ = false;
};

// The offline step's filter: it holds `delay` outputs back, and extends both ends by `pad`. Its first outputs
// also wait for the samples that the left padding is made of. With neither it is a causal filter that starts
// from the first sample's level. Kept channels are only delayed.
class FirStream final : public StreamBase {
 public:
  explicit FirStream(const Args& args)
      : StreamBase(args), delay_(delayOf(args)), filter_(tapsOf(args), delay_ + 1) {
    const auto taps = tapsOf(args);
    if (args.has("pad")) pad_ = streamPad(args.text("pad"));
    if (args.has("pad") || delay_ > 0) lead_ = taps.size - 1 - delay_;
    require(pad_ != Pad::kEven, "a filter can't mirror its ends");
    wait_ = pad_ == Pad::kZeros ? delay_ : std::max(lead_, delay_);
    gain_ = std::accumulate(taps.begin(), taps.end(), 0.0);
    reserve(frameCount(), (filter_.stateSize() + wait_) * sizeof(Frame));
    memory_ = Scratch<Frame>(frameCount() * filter_.stateSize());
    for (Lanes& kept : lanesByFrame(keptChannels(args), frameCount())) {
      const size_t held = kept.empty() ? 0 : wait_ + kTile + 1;
      reserve(held, sizeof(Frame));
      Frame* const memory = &memory_[groups_.size() * filter_.stateSize()];
      groups_.push_back({Frame{}, FirChannels(filter_, memory, groups_.size()), std::vector<Frame>(wait_ + 1),
                         std::vector<Frame>(held), std::move(kept)});
    }
  }

  size_t outputTimes(size_t times) const override { return readyAfter(seen_ + times) - readyAfter(seen_); }
  size_t heldTimes() const override { return seen_ - readyAfter(seen_); }

 private:
  // The filter sees each sample less `level`, the first one.
  struct Group {
    Frame level;
    FirChannels channels;
    std::vector<Frame> opening;  // The first wait + 1 samples, until they are all there.
    std::vector<Frame> given;    // A ring of the latest inputs, for the kept lanes.
    Lanes kept;
    size_t queuedAt = 0;
  };

  static Span<const double> tapsOf(const Args& args) {
    const auto taps = args.array<const double>("taps");
    require(taps.size > 0, "a filter must have taps");
    return taps;
  }

  static size_t delayOf(const Args& args) {
    require(args.size("delay") < tapsOf(args).size, "the delay does not fit the filter");
    return args.size("delay");
  }

  size_t readyAfter(size_t inputs) const { return inputs > wait_ ? inputs - delay_ : 0; }

  // The padding beyond `inward[0]`, nearest first, from the samples that lead inward from it.
  std::vector<Frame> padding(const Group& group, const std::vector<Frame>& inward, size_t length) const {
    std::vector<Frame> pad(length, scaled(group.level, -1));
    for (size_t k = 1; pad_ != Pad::kZeros && k < inward.size() && k <= length; k++)
      pad[k - 1] = pad_ == Pad::kEdge ? inward[0] : scaled(inward[0], 2) - inward[k];
    return pad;
  }

  // Feeds the left padding and the opening samples, and gives those filtered.
  std::vector<Frame> prime(Group& group) {
    std::vector<Frame> pad = padding(group, group.opening, lead_), opening = std::move(group.opening);
    std::reverse(pad.begin(), pad.end());
    group.channels.run(pad.data(), pad.size(), queue_);
    group.channels.run(opening.data(), opening.size(), queue_);
    return opening;
  }

  // `samples` are the next outputs of the stream.
  void emit(size_t f, Frame* samples, size_t count, size_t at, const Block& out) const {
    const Group& group = groups_[f];
    const Frame level = scaled(group.level, gain_);
    for (size_t i = 0; i < count; i++) samples[i] = samples[i] + level;
    for (size_t i = 0; !group.kept.empty() && i < count; i++)
      copyLanes(group.kept, group.given[(readyAfter(seen_) + i) % group.given.size()], samples[i]);
    scatterFrames(samples, f * kFrameChannels, at, count, out);
  }

  void run(const Exchange& exchange) override {
    Frame tile[kTile];
    for (size_t start = 0, count = 0, written = 0; start < exchange.in.times; start += count) {
      const bool isOpening = seen_ <= wait_;
      count = std::min({kTile, exchange.in.times - start, isOpening ? wait_ + 1 - seen_ : kTile});
      queue_.clear();
      for (Group& group : groups_) {
        group.queuedAt = queue_.size();
        group.channels.announce(count, queue_);
      }
      for (size_t f = 0; f < frameCount(); f++) {
        Group& group = groups_[f];
        queue_.skipTo(group.queuedAt);
        gatherFrames(exchange.in, f * kFrameChannels, start, count, tile);
        for (size_t i = 0; !group.kept.empty() && i < count; i++) {
          group.given[(seen_ + i) % group.given.size()] = tile[i];
          copyLanes(group.kept, Frame{}, tile[i]);
        }
        if (seen_ == 0) group.level = tile[0];
        for (size_t i = 0; i < count; i++) tile[i] = tile[i] - group.level;
        if (!isOpening) {
          group.channels.run(tile, count, queue_);
          emit(f, tile, count, written, exchange.out);
          continue;
        }
        std::copy_n(tile, count, &group.opening[seen_]);
        if (seen_ + count > wait_) emit(f, &prime(group)[delay_], wait_ + 1 - delay_, written, exchange.out);
      }
      written += outputTimes(count);
      seen_ += count;
    }
  }

  void drain(const Block& out) override {
    for (size_t f = 0; f < frameCount(); f++) {
      Group& group = groups_[f];
      std::vector<Frame> filtered;
      if (seen_ <= wait_) {
        group.opening.resize(seen_);
        filtered = prime(group);
      }
      std::vector<Frame> inward(std::min(seen_, delay_ + 1));
      for (size_t age = 0; age < inward.size(); age++) inward[age] = group.channels.past(age);
      std::vector<Frame> pad = padding(group, inward, delay_);
      group.channels.run(pad.data(), delay_, queue_);
      filtered.insert(filtered.end(), pad.begin(), pad.end());
      emit(f, &filtered[filtered.size() - out.times], out.times, 0, out);
    }
  }

  size_t delay_;
  PartitionedFir filter_;
  Scratch<Frame> memory_;  // Of all states, in one block so that it gets huge pages.
  Pad pad_ = Pad::kOdd;
  size_t lead_ = 0, wait_, seen_ = 0;
  double gain_;
  std::vector<Group> groups_;
  FetchQueue queue_;
};

}  // namespace

std::unique_ptr<Processor> makeIirStream(const Args& args) { return std::make_unique<IirStream>(args); }
std::unique_ptr<Processor> makeFirStream(const Args& args) { return std::make_unique<FirStream>(args); }

}  // namespace exg::EXG_ISA
