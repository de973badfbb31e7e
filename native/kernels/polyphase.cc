#include "kernels/polyphase.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/polynomial.h"
#include "kernels/simd.h"
#include "runtime/plan_cache.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

__extension__ using Wide = unsigned __int128;

constexpr size_t L = kLanes<double>;
constexpr size_t kZeros = 10, kMostListed = 1 << 17, kRepeats = 8;

// The windowed sinc at `t` of its zeros from the centre. It goes on smoothly past its end, for the
// polynomials' sake.
double kernel(double t) {
  const double quarterSquare =
      6.25 * (1 - t * t / (kZeros * kZeros));  // (β √(1 - x²) / 2)², for I0's series.
  double window = 1, term = 1;
  for (double k = 1; k < 20; k++) window += term *= quarterSquare / (k * k);
  return t == 0 ? window : window * std::sin(M_PI * t) / (M_PI * t);
}

// The mean of the kernel's samples for each zero. Past 2¹⁶ of them it no longer changes.
double kernelArea(size_t samplesPerZero) {
  const double density = static_cast<double>(std::min<size_t>(samplesPerZero, 1 << 16));
  double sum = 0;
  for (double i = kZeros * density; i > 0; i--) sum += kernel(i / density);
  return (2 * sum + kernel(0)) / density;
}

// A vector of outputs from each of `kCount` places. Each sum runs over its inputs in order, so it does not
// depend on its lane.
template <size_t kCount>
EXG_INLINE void sumBand(const double* band, size_t width, const double* x, size_t stride,
                        Vec<double> (&sums)[kCount]) {
  for (size_t k = 0; k < width; k++) {
    const Vec<double> weights = inRegister(load(band + k * L));
    for (size_t i = 0; i < kCount; i++) sums[i] += weights * x[i * stride + k];
  }
}

class PolyphaseStage final : public Stage {
 public:
  PolyphaseStage(std::shared_ptr<const Polyphase> filter, Pad pad, size_t length, Stretch outputs)
      : filter_(std::move(filter)), pad_(pad), length_(length), outputs_(outputs) {}

  size_t outputLength() const override { return outputs_.length; }
  double gainAtZeroHz() const override { return 1; }

  double apply(const Reader& reader, Sink& sink, bool) const override {
    const Padded padded(reader, length_, filter_->reach(), pad_, SIZE_MAX / 2);
    const size_t batch = filter_->batch();
    const Scratch<double> inputs(filter_->inputOf(batch) + filter_->width() + 1 + filter_->slack());
    alignas(64) double out[kChunk];
    const size_t end = outputs_.start + outputs_.length;
    for (size_t first = outputs_.start; first < end; first += batch) {
      const size_t count = std::min(batch, end - first), start = filter_->inputOf(first);
      const size_t needed = filter_->inputOf(first + count - 1) - start + filter_->width();
      for (size_t at = 0; at < needed; at += kChunk)
        padded.read(start + at, std::min(kChunk, needed - at), &inputs[at]);
      std::fill_n(&inputs[needed], filter_->slack(), 0.0);
      filter_->run(inputs.data(), first, count, out);
      sink.write(out, count);
    }
    return 0;
  }

 private:
  std::shared_ptr<const Polyphase> filter_;
  Pad pad_;
  size_t length_;
  Stretch outputs_;
};

}  // namespace

Polyphase::Polyphase(size_t up, size_t down) : up_(up), down_(down), half_(kZeros * std::max(up, down)) {
  require(up > 0 && down > 0 && std::max(up, down) <= kLargestFactor && down / up < (1 << 20),
          "the resampling factors are out of range");
  reach_ = half_ / up;
  width_ = roundUp(2 * reach_ + 2, L);
  isListed_ = up <= std::max(kMostListed / width_, kPieces * (kDegree + 1));
  const double zerosPerInput = static_cast<double>(up) / static_cast<double>(std::max(up, down));
  const double scale = zerosPerInput / kernelArea(std::max(up, down));
  const auto weight = [&](size_t tap, double fraction) {
    return scale *
           kernel((static_cast<double>(reach_) - static_cast<double>(tap) + fraction) * zerosPerInput);
  };
  table_.resize((isListed_ ? up : kPieces * (kDegree + 1)) * width_);
  for (size_t tap = 0; tap < 2 * reach_ + 2; tap++) {
    for (size_t phase = 0; isListed_ && phase < up; phase++) {
      const size_t position = reach_ * up + phase,
                   distance = std::max(position, tap * up) - std::min(position, tap * up);
      if (distance <= half_)
        table_[phase * width_ + tap] = weight(tap, static_cast<double>(phase) / static_cast<double>(up));
    }
    for (size_t piece = 0; !isListed_ && piece < kPieces; piece++) {
      const auto fit =
          fitPolynomial(kDegree, [&](double t) { return weight(tap, (piece + (t + 1) / 2) / kPieces); });
      for (size_t d = 0; d <= kDegree; d++) table_[(piece * (kDegree + 1) + d) * width_ + tap] = fit[d];
    }
  }
  batch_ = std::clamp<size_t>(8 * kChunk / (down / up + 1), 1, kChunk);
  if (isListed_ && std::lcm(up, L) * kRepeats <= batch_) makeBands();
}

void Polyphase::makeBands() {
  period_ = std::lcm(up_, L);
  batch_ -= batch_ % (kRepeats * period_);
  const size_t taps = 2 * reach_ + 2;
  bandWidth_ = taps + divideUp((L - 1) * down_, up_);
  bands_.resize(up_ * bandWidth_ * L);
  for (size_t phase = 0; phase < up_; phase++) {
    for (size_t lane = 0; lane < L; lane++) {
      const size_t position = phase + lane * down_;
      for (size_t tap = 0; tap < taps; tap++)
        bands_[(phase * bandWidth_ + position / up_ + tap) * L + lane] =
            table_[position % up_ * width_ + tap];
    }
  }
}

size_t Polyphase::inputOf(size_t output) const { return static_cast<size_t>(Wide{output} * down_ / up_); }

size_t Polyphase::phaseOf(size_t output) const { return static_cast<size_t>(Wide{output} * down_ % up_); }
size_t Polyphase::outputsBefore(size_t input) const {
  return static_cast<size_t>((Wide{input} * up_ + down_ - 1) / down_);
}

const double* Polyphase::weights(size_t phase, double* room) const {
  if (isListed_) return &table_[phase * width_];
  const double position = static_cast<double>(phase) / static_cast<double>(up_) * kPieces;
  const size_t piece = std::min(static_cast<size_t>(position), kPieces - 1);
  const double t = 2 * (position - static_cast<double>(piece)) - 1;
  const double* terms = &table_[piece * (kDegree + 1) * width_];
  for (size_t tap = 0; tap < width_; tap += L) {
    Vec<double> sum = load(terms + kDegree * width_ + tap);
    for (size_t d = kDegree; d-- > 0;) sum = sum * t + load(terms + d * width_ + tap);
    store(room + tap, sum);
  }
  // Only the outermost taps can fall beyond the kernel's ends.
  if (reach_ * up_ + phase > half_) room[0] = 0;
  if ((reach_ + 1) * up_ - phase > half_) room[2 * reach_ + 1] = 0;
  return room;
}

void Polyphase::runBands(const double* inputs, size_t first, size_t count, double* out) const {
  const size_t stride = period_ / up_ * down_, firstPhase = phaseOf(first);
  for (size_t j = 0; j < std::min(count, period_); j += L) {
    const size_t position = firstPhase + j * down_;
    const double *band = &bands_[position % up_ * bandWidth_ * L], *x = inputs + position / up_;
    size_t at = j;
    for (; at + (kRepeats - 1) * period_ + L <= count; x += kRepeats * stride) {
      Vec<double> sums[kRepeats] = {};
      sumBand(band, bandWidth_, x, stride, sums);
      for (size_t i = 0; i < kRepeats; i++, at += period_) store(out + at, sums[i]);
    }
    for (; at < count; at += period_, x += stride) {
      Vec<double> sums[1] = {};
      sumBand(band, bandWidth_, x, stride, sums);
      for (size_t lane = 0; lane < std::min(L, count - at); lane++) out[at + lane] = sums[0][lane];
    }
  }
}

void Polyphase::run(const double* inputs, size_t first, size_t count, double* out) const {
  if (!bands_.empty()) return runBands(inputs, first, count, out);
  const Scratch<double> room(isListed_ ? 0 : width_);
  const size_t whole = down_ / up_, rest = down_ % up_;
  size_t phase = phaseOf(first);
  for (size_t j = 0; j < count; j++) {
    const double* taps = weights(phase, room.data());
    Vec<double> even{}, odd{};
    size_t tap = 0;
    for (; tap + 2 * L <= width_; tap += 2 * L) {
      even += load(taps + tap) * load(inputs + tap);
      odd += load(taps + tap + L) * load(inputs + tap + L);
    }
    if (tap < width_) even += load(taps + tap) * load(inputs + tap);
    out[j] = sumLanes(even + odd);
    phase += rest;
    inputs += whole + (phase >= up_);
    phase -= phase >= up_ ? up_ : 0;
  }
}

std::shared_ptr<const Polyphase> cachedPolyphase(size_t up, size_t down) {
  const size_t factors[] = {up, down};
  return cachedPlan<Polyphase>(keyOf(factors, 2), up, down);
}

std::unique_ptr<Stage> makePolyphaseStage(std::shared_ptr<const Polyphase> filter, Pad pad, size_t length,
                                          Stretch outputs) {
  return std::make_unique<PolyphaseStage>(std::move(filter), pad, length, outputs);
}

}  // namespace exg::EXG_ISA
