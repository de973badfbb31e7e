#include "kernels/resample/folding.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/centred.h"
#include "kernels/lazy_plan.h"
#include "kernels/ordered_fft.h"
#include "runtime/plan_cache.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

// Each input bin is used `up` times. Beyond these, the resampler's own sums are quicker.
constexpr size_t kMostUp = 4, kMostDown = 128;

// The gains at `length` bins of symmetric taps, whose first lies `delay` samples before the centre.
std::vector<double> gainsOf(const std::vector<double>& taps, size_t delay, size_t length) {
  std::vector<double> centred(length), gains(length);
  for (size_t i = 0; i < taps.size(); i++) centred[(i + length - delay) % length] = taps[i];
  const RealFft fft(length);
  fft.forward(centred.data());
  for (size_t k = 0; k < length; k++) gains[k] = fft.bin(centred.data(), k).r;
  return gains;
}

// Takes two blocks of `periods` × down samples, as the parts of one complex signal, to `periods` × up.
template <typename T>
class Folder {
 public:
  Folder(const FirSpec& filter, const Polyphase& resampler, size_t periods)
      : down_(resampler.down()), from_(periods * down_), to_(periods * resampler.up()) {
    const size_t up = resampler.up(), reach = resampler.reach(), raised = from_.length() * up;
    std::vector<double> taps((2 * reach + 2) * up), room(resampler.width());
    for (size_t phase = 0; phase < up; phase++) {
      const double* own = resampler.weights(phase, room.data());
      for (size_t tap = 0; tap < 2 * reach + 2; tap++) taps[(2 * reach + 1 - tap) * up + phase] = own[tap];
    }
    const std::vector<double> first = gainsOf(filter.taps, filter.delay, from_.length()),
                              second = gainsOf(taps, (reach + 1) * up, raised);
    weights_.resize(raised / L);
    for (size_t k = 0; k < raised; k++) {
      const size_t vector = k % to_.length() / L, alias = k / to_.length();
      weights_[(vector / kRun * down_ + alias) * kRun + vector % kRun][k % L] =
          static_cast<T>(first[k % from_.length()] * second[k] / static_cast<double>(raised));
    }
  }

  size_t inputs() const { return from_.length(); }
  // The complex vectors that `fold` works in.
  size_t room() const { return 2 * from_.vectors(); }
  size_t bytes() const { return from_.bytes() + to_.bytes() + weights_.size() * sizeof(weights_[0]); }

  // The samples begin `work`, and the outputs are returned.
  const ComplexVec<T>* fold(ComplexVec<T>* work) const {
    const size_t from = from_.vectors(), to = to_.vectors();
    ComplexVec<T>* const bins = work + from;
    from_.forward(work, bins);
    const Vec<T>* weight = weights_.data();
    for (size_t k = 0; k < to; k += kRun) {
      ComplexVec<T> sums[kRun] = {};
      for (size_t alias = 0, at = k; alias < down_; alias++, weight += kRun, at += to) {
        if (at >= from) at -= from;
#pragma GCC unroll 8
        for (size_t i = 0; i < kRun; i++)
          sums[i].r += bins[at + i].r * weight[i], sums[i].i += bins[at + i].i * weight[i];
      }
#pragma GCC unroll 8
      for (size_t i = 0; i < kRun; i++) work[k + i].r = sums[i].r, work[k + i].i = sums[i].i;
    }
    to_.inverse(work, bins);
    return bins;
  }

 private:
  // The vectors that are summed side by side. Both transforms have a multiple of L.
  static constexpr size_t L = kLanes<T>, kRun = L / 2;

  size_t down_;
  OrderedFft<T> from_, to_;
  std::vector<Vec<T>> weights_;
};

// Adds what a constant input gives: the phases' weights don't sum to quite 1.
class LevelAdder final : public Sink {
 public:
  LevelAdder(Sink& inner, const std::vector<double>& gains, size_t up, size_t first, double level)
      : inner_(inner), gains_(gains), up_(up), next_(first), level_(level) {}

  void write(const double* samples, size_t count) override {
    alignas(64) double chunk[kChunk];
    const double *gains = &gains_[next_ % up_], level = level_;
    for (size_t i = 0; i < count; i++) chunk[i] = samples[i] + level * gains[i];
    inner_.write(chunk, count);
    next_ += count;
  }

 private:
  Sink& inner_;
  const std::vector<double>& gains_;
  size_t up_, next_;
  double level_;
};

class FoldingStage final : public Stage {
 public:
  FoldingStage(const FirSpec& filter, std::shared_ptr<const Polyphase> resampler, Pad pad, size_t length,
               Stretch outputs)
      : filter_(filter),
        resampler_(std::move(resampler)),
        pad_(pad),
        length_(length),
        outputs_(outputs),
        up_(resampler_->up()),
        down_(resampler_->down()),
        reach_(filter.delay + resampler_->reach() + 1),
        margin_(roundUp(reach_, down_)),
        gains_(kChunk + up_) {
    const size_t end = outputs.start + outputs.length, own = resampler_->reach() + 1;
    first_ = std::clamp(resampler_->outputsBefore(own), outputs.start, end);
    end_ = std::clamp(resampler_->outputsBefore(length - own), first_, end);
    std::vector<double> room(resampler_->width());
    for (size_t j = 0; j < up_; j++) {
      const double* weights = resampler_->weights(resampler_->phaseOf(j), room.data());
      gains_[j] = filter.gain * std::accumulate(weights, weights + room.size(), 0.0);
    }
    for (size_t j = up_; j < gains_.size(); j++) gains_[j] = gains_[j - up_];
  }

  size_t outputLength() const override { return outputs_.length; }
  double gainAtZeroHz() const override { return filter_.gain; }

  double apply(const Reader& reader, Sink& sink, bool precise) const override {
    applyInTurn(reader, outputs_.start, first_, sink);
    const double peak = precise ? 0 : fold(reader, sink, single_);
    if (precise) fold(reader, sink, double_);
    applyInTurn(reader, end_, outputs_.start + outputs_.length, sink);
    return peak;
  }

 private:
  // The resampler pads the filtered signal, so the few outputs that see its padding take both stages.
  void applyInTurn(const Reader& reader, size_t first, size_t end, Sink& sink) const {
    if (first == end) return;
    const size_t width = resampler_->width();
    const size_t start = std::max(std::min(resampler_->inputOf(first), length_ - 1), width) - width;
    const Stretch between{start, std::min(resampler_->inputOf(end - 1) + width + 1, length_) - start};
    const Scratch<double> samples(between.length);
    Held filtered(samples.data(), between.length);
    makeFirStage(filter_, length_, between)->apply(reader, filtered, true);
    makePolyphaseStage(resampler_, pad_, length_, {first, end - first})
        ->apply(Window(filtered, between), sink, true);
  }

  // The block, in periods of `down` inputs, that does the outputs soonest.
  size_t bestPeriods(size_t lanes) const {
    constexpr double kOtherPasses = 6, kFixedCost = 300;
    const size_t margins = 2 * margin_ / down_, periods = divideUp(end_, up_) - first_ / up_;
    const auto passes = [&](size_t samples) {
      return static_cast<double>(samples / lanes) * (scrambledFftCost(samples / lanes) + kOtherPasses);
    };
    size_t best = 0;
    double leastCost = INFINITY;
    const size_t least = orderedLength(margins + 1, lanes), most = std::max(6 * least, 4096 / down_);
    for (size_t size = least; size <= most; size = orderedLength(size + 1, lanes)) {
      const double pairs = static_cast<double>(divideUp(periods, 2 * (size - margins)));
      const double cost = pairs * (passes(size * down_) + passes(size * up_) + kFixedCost);
      if (cost < leastCost) best = size, leastCost = cost;
    }
    return best;
  }

  template <typename T>
  double fold(const Reader& reader, Sink& sink, const LazyPlan<Folder<T>>& plan) const {
    if (first_ == end_) return 0;
    constexpr size_t L = kLanes<T>;
    const Folder<T>& folder = plan.get([&] {
      const size_t sizes[] = {bestPeriods(L), up_, down_};
      return cachedPlan<Folder<T>>(keyOf(sizes, 3) + keyOf(filter_.taps.data(), filter_.taps.size()), filter_,
                                   *resampler_, sizes[0]);
    });
    const Padded padded(reader, length_, margin_, filter_.pad, std::min(filter_.reach, length_ - 1));
    const Scratch<ComplexVec<T>> work(folder.room());
    T* const halves = reinterpret_cast<T*>(work.data());
    const size_t hop = (folder.inputs() - 2 * margin_) / down_ * up_, lead = margin_ / down_ * up_;
    double peak = 0;
    for (size_t pair = first_ / up_ * up_; pair < end_; pair += 2 * hop) {
      double centres[2] = {};
      for (size_t half = 0, start = pair; half < 2; half++, start += hop) {
        size_t needed = 0;
        if (start < end_) {
          const size_t at = start / up_ * down_;
          needed = margin_ + resampler_->inputOf(std::min(start + hop, end_) - 1) - at + reach_ + 1;
          centres[half] = roughMean(padded, at, needed);
          peak = std::max(peak, readCentred(padded, at, needed, centres[half], halves + half * L, 2 * L));
        }
        for (size_t i = divideUp(needed, L); i < folder.inputs() / L; i++)
          store(halves + (2 * i + half) * L, Vec<T>{});
      }
      const T* const outputs = reinterpret_cast<const T*>(folder.fold(work.data()));
      for (size_t half = 0, start = pair; half < 2 && start < end_; half++, start += hop) {
        const size_t from = std::max(start, first_), to = std::min(start + hop, end_);
        LevelAdder adder(sink, gains_, up_, from, centres[half]);
        writeCentred(outputs + half * L, 2 * L, lead + from - start, lead + to - start, 0, adder);
      }
    }
    return peak;
  }

  const FirSpec& filter_;
  std::shared_ptr<const Polyphase> resampler_;
  Pad pad_;
  size_t length_;
  Stretch outputs_;
  size_t up_, down_;
  // What an output sees of the inputs each way, and that in whole periods.
  size_t reach_, margin_;
  // Each output's gain at 0 Hz, from output 0 on.
  std::vector<double> gains_;
  // The outputs that are folded.
  size_t first_, end_;
  LazyPlan<Folder<float>> single_;
  LazyPlan<Folder<double>> double_;
};

}  // namespace

bool canFold(const FirSpec& filter, const Polyphase& resampler, size_t length) {
  constexpr size_t kLeastFilters = 16;
  const size_t up = resampler.up(), down = resampler.down();
  return up <= kMostUp && up < down && down <= kMostDown && smoothLength(down) == down &&
         isZeroPhase(filter) && length / kLeastFilters >= filter.taps.size() + resampler.width();
}

std::unique_ptr<Stage> makeFoldingStage(const FirSpec& filter, std::shared_ptr<const Polyphase> resampler,
                                        Pad pad, size_t length, Stretch outputs) {
  return std::make_unique<FoldingStage>(filter, std::move(resampler), pad, length, outputs);
}

}  // namespace exg::EXG_ISA
