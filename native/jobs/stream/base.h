#pragma once

// The streaming processors. lib/stream describes their arguments.

#include <algorithm>

#include "kernels/signal.h"
#include "kernels/strips.h"

namespace exg::EXG_ISA {

inline Pad streamPad(const std::string& name) {
  if (name == "reflect_limited") return Pad::kOdd;
  if (name == "mirror") return Pad::kEven;
  if (name == "edge") return Pad::kEdge;
  require(name == "constant", "unknown padding");
  return Pad::kZeros;
}

inline double laneOf(const Frame& frame, size_t lane) {
  return lane < kLanes<double> ? frame.r[lane] : frame.i[lane - kLanes<double>];
}

inline void setLane(Frame& frame, size_t lane, double value) {
  auto& half = lane < kLanes<double> ? frame.r : frame.i;
  const size_t place = lane % kLanes<double>;
  half[place] = value;
}

class StreamBase : public Processor {
 protected:
  // The times that a processor works on at once, so that its strips stay in the first cache.
  static constexpr size_t kTile = 120;

  explicit StreamBase(const Args& args)
      : Processor(args.size("channels")), mostBytes_(args.number("maxBytes")) {
    require(channels_ > 0 && channels_ <= INT32_MAX, "the channel count is out of range");
  }

  size_t frameCount() const { return divideUp(channels_, kFrameChannels); }

  // Call it before allocating `count` times `each` bytes of state.
  void reserve(size_t count, size_t each) {
    bytes_ += product(count, each);
    if (static_cast<double>(bytes_) <= mostBytes_) return;
    fail("EXG_LIMIT", "The stream's state would take " + std::to_string(bytes_) +
                          " bytes. Use a shorter filter or window, or raise limits.maxBytes.");
  }

  size_t bytes() const override { return bytes_; }

  int64_t firstNonFinite(const Array& samples) const override {
    if (samples.element == Element::kInt16) return -1;
    const size_t found =
        samples.withSamples([&](const auto* data) { return nextNonFinite(data, 0, samples.size); });
    return found < samples.size ? static_cast<int64_t>(found) : -1;
  }

  // The channels that pass unchanged, if the arguments list any.
  std::vector<size_t> keptChannels(const Args& args) const {
    return args.has("kept") ? args.indices("kept", channels_) : std::vector<size_t>();
  }

 private:
  double mostBytes_;
  size_t bytes_ = 0;
};

std::unique_ptr<Processor> makeAligner(const Args& args);
std::unique_ptr<Processor> makeIirStream(const Args& args);
std::unique_ptr<Processor> makeFirStream(const Args& args);
std::unique_ptr<Processor> makeResampleStream(const Args& args);
std::unique_ptr<Processor> makeReferenceStream(const Args& args);
std::unique_ptr<Processor> makePairStream(const Args& args);
std::unique_ptr<Processor> makeMatrixStream(const Args& args);
std::unique_ptr<Processor> makeCropStream(const Args& args);
std::unique_ptr<Processor> makeEpochStream(const Args& args);

}  // namespace exg::EXG_ISA
