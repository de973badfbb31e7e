#pragma once

#include <algorithm>
#include <vector>

#include "kernels/stream/partitioned_fir.h"

namespace exg::EXG_ISA {

// One frame of channels in a PartitionedFir. Two channels share each complex FFT, and so each other's
// rounding: a trigger's codes would drown the microvolts beside them. So from the sample at which a channel
// dwarfs its partner, it goes through a second state. The filter is linear, so its output is the sum of both.
class FirChannels {
 public:
  FirChannels(const PartitionedFir& filter, Frame* memory, size_t index)
      : filter_(&filter), shared_(filter.makeState(memory, index)) {}

  void announce(size_t count, FetchQueue& queue) const { filter_->announce(shared_, count, queue); }

  // Filters in place.
  void run(Frame* samples, size_t count, FetchQueue& queue) {
    for (size_t done = 0; done < count;) {
      const size_t calm = countCalm(samples + done, count - done);
      runAsSplit(samples + done, calm, queue);
      done += calm;
      if (done < count) split();
    }
  }

  // The input `age` samples before the newest.
  Frame past(size_t age) const {
    const Frame& sample = filter_->past(shared_, age);
    return memory_.empty() ? sample : sample + filter_->past(apart_, age);
  }

 private:
  // Rounding then stays below about 1e-10 of the smaller channel's peak.
  static constexpr double kMostRatio = 1e6;

  static Vec<double> raised(Vec<double> peak, Vec<double> x) {
    x = x < 0 ? -x : x;
    return x > peak ? x : peak;
  }

  // 1 in the lanes that still share a state with their partner, and may dwarf it while its peak rises from
  // `first` to `last`.
  Vec<double> dwarfs(Vec<double> peak, Vec<double> first, Vec<double> last) const {
    return ((peak > first * kMostRatio) & (last > 0)) ? 1 - isApart_.r - isApart_.i : Vec<double>{};
  }
  Vec<double> dwarfs(Vec<double> peak, Vec<double> partner) const { return dwarfs(peak, partner, partner); }

  // Follows the peaks, and stops at the first sample that calls for a split.
  size_t countCalm(const Frame* samples, size_t count) {
    // Peaks only rise, so none can dwarf its partner on the way unless it ends far above the partner's start.
    Vec<double> real = peak_.r, imaginary = peak_.i;
    for (size_t i = 0; i < count; i++)
      real = raised(real, samples[i].r), imaginary = raised(imaginary, samples[i].i);
    if (sumLanes(dwarfs(real, peak_.i, imaginary) + dwarfs(imaginary, peak_.r, real)) == 0) {
      peak_.r = real, peak_.i = imaginary;
      return count;
    }
    for (size_t i = 0; i < count; i++) {
      peak_ = {raised(peak_.r, samples[i].r), raised(peak_.i, samples[i].i)};
      const Vec<double> loud = dwarfs(peak_.r, peak_.i) + dwarfs(peak_.i, peak_.r);
      double sum = 0;
      for (size_t lane = 0; lane < kLanes<double>; lane++) sum += loud[lane];
      if (sum > 0) return i;
    }
    return count;
  }

  void split() {
    isApart_ = isApart_ + Frame{dwarfs(peak_.r, peak_.i), dwarfs(peak_.i, peak_.r)};
    if (!memory_.empty()) return;
    memory_.resize(filter_->stateSize());
    apart_ = {memory_.data(), shared_.time};
  }

  Frame onlyApart(const Frame& x) const {
    return {isApart_.r > 0 ? x.r : Vec<double>{}, isApart_.i > 0 ? x.i : Vec<double>{}};
  }

  void runAsSplit(Frame* samples, size_t count, FetchQueue& queue) {
    if (memory_.empty()) return filter_->run(shared_, samples, count, queue);
    constexpr size_t kPart = 64;
    Frame loud[kPart];
    for (size_t part = 0; count > 0; samples += part, count -= part) {
      part = std::min(count, kPart);
      for (size_t i = 0; i < part; i++) loud[i] = onlyApart(samples[i]), samples[i] = samples[i] - loud[i];
      filter_->run(shared_, samples, part, queue);
      filter_->run(apart_, loud, part, queue);
      for (size_t i = 0; i < part; i++) samples[i] = samples[i] + onlyApart(loud[i]);
    }
  }

  Frame peak_{}, isApart_{};
  const PartitionedFir* filter_;
  PartitionedFir::State shared_, apart_{};
  std::vector<Frame> memory_;  // Of `apart_`, once it is needed.
};

}  // namespace exg::EXG_ISA
