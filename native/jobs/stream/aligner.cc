#include <cmath>
#include <limits>
#include <optional>

#include "jobs/stream/base.h"
#include "kernels/stream/tap_sum.h"

namespace exg::EXG_ISA {
namespace {

// The aligner's state and work in one precision, a strip of channels at a time.
template <typename W>
class Lanes {
 public:
  static constexpr size_t L = kLanes<W>, kTile = 150;
  // Strips that are fetched together, so that an interleaved chunk is read in whole cache lines.
  static constexpr size_t kBand = 4;

  // `taps` is [slots, length], and `slots` has a row of it for each channel.
  Lanes(const std::vector<double>& taps, size_t length, const std::vector<size_t>& slots)
      : length_(length),
        padded_(roundUp(length, kTapGroup)),
        strips_(divideUp(slots.size(), L)),
        history_(strips_ * padded_),
        unreliableFor_(strips_),
        work_(kBand * (padded_ + kTile)),
        result_(kTile),
        band_(kBand * kTile) {
    for (size_t first = 0; first < slots.size(); first += L) {
      const size_t lanes = std::min(L, slots.size() - first);
      // Banks repeat their slots, so most strips can share the taps of one in the first bank.
      size_t twin = 0;
      while (twin < std::min<size_t>(first, 256) &&
             !std::equal(&slots[first], &slots[first] + lanes, &slots[twin]))
        twin += L;
      const bool isShared = twin < std::min<size_t>(first, 256);
      tapsOf_.push_back(isShared ? tapsOf_[twin / L] : taps_.size());
      if (isShared) continue;
      taps_.resize(taps_.size() + padded_);
      for (size_t k = 0; k < length; k++) {
        for (size_t j = 0; j < lanes; j++)
          taps_[taps_.size() - 1 - k][j] = static_cast<W>(taps[slots[first + j] * length + k]);
      }
    }
  }

  template <typename Other>
  void takeHistory(const Lanes<Other>& other, size_t channels) {
    constexpr size_t M = Lanes<Other>::L;
    for (size_t c = 0; c < channels; c++) {
      unreliableFor_[c / L][c % L] = static_cast<W>(other.unreliableFor_[c / M][c % M]);
      for (size_t k = 0; k < padded_; k++) {
        history_[c / L * padded_ + k][c % L] = static_cast<W>(other.history_[c / M * padded_ + k][c % M]);
      }
    }
  }

  void run(const Exchange& exchange, double rail) {
    const Block& out = exchange.out;
    // Rows that lie whole pages apart share a few sets of the cache, so they are written a band at a time.
    const bool isBanded = !out.planar && out.channels * sizeof(W) % 4096 == 0;
    for (size_t start = 0; start < out.times; start += kTile) {
      const size_t count = std::min(kTile, out.times - start);
      for (size_t strip = 0; strip < strips_; strip++) {
        const size_t channel = strip * L;
        if (strip % kBand == 0) gatherBand(exchange.in, channel, start, count);
        Vec<W>* const work = &work_[strip % kBand * (padded_ + kTile)];
        std::copy_n(&history_[strip * padded_], padded_, work);
        if (exchange.outMask.data) {
          holdRails(work + padded_, count, rail, unreliableFor_[strip]);
          writeMask(exchange, channel, start, count);
        } else {
          unreliableFor_[strip] = larger(unreliableFor_[strip] - static_cast<W>(count), Vec<W>{});
        }
        const bool isDirect = !out.planar && channel + L <= out.channels;
        W* target = isDirect ? static_cast<W*>(out.data.data) + start * out.channels + channel
                             : reinterpret_cast<W*>(result_.data());
        if (isBanded) {
          tapSum<W>(work + 1, &taps_[tapsOf_[strip]], padded_, count,
                    reinterpret_cast<W*>(&band_[strip % kBand]), kBand * L);
          for (size_t i = 0; strip % kBand == kBand - 1 && i < count; i++) {
            for (size_t j = 0; j < kBand; j++)
              store(target - (kBand - 1) * L + i * out.channels + j * L, inRegister(band_[i * kBand + j]));
          }
        } else {
          tapSum<W>(work + 1, &taps_[tapsOf_[strip]], padded_, count, target, isDirect ? out.channels : L);
        }
        if (!isDirect) scatterStrip<W>(result_.data(), 1, channel, start, count, out);
        std::copy_n(work + count, padded_, &history_[strip * padded_]);
      }
    }
  }

 private:
  template <typename>
  friend class Lanes;

  // Puts each strip's new samples in its part of `work_`, after the room for its history.
  void gatherBand(const Block& in, size_t channel, size_t start, size_t count) {
    Vec<W>* const fresh = &work_[padded_];
    const size_t pitch = padded_ + kTile, channels = in.channels;
    constexpr Element kOwn = std::is_same_v<W, float> ? Element::kFloat32 : Element::kFloat64;
    if (in.planar || in.data.element != kOwn || channel + kBand * L > channels) {
      for (size_t j = 0; j < kBand && channel + j * L < channels; j++)
        gatherStrip<W>(in, channel + j * L, start, count, fresh + j * pitch);
      return;
    }
    const W* row = static_cast<const W*>(in.data.data) + start * channels + channel;
    for (size_t i = 0; i < count; i++, row += channels) {
      for (size_t j = 0; j < kBand; j++) fresh[j * pitch + i] = load(row + j * L);
    }
  }

  // Replaces railed samples by the one before, and leaves in `result_` how long each lane is yet unreliable.
  void holdRails(Vec<W>* samples, size_t count, double rail, Vec<W>& unreliableFor) {
    W limit = static_cast<W>(rail);
    if (limit < rail) limit = std::nextafter(limit, std::numeric_limits<W>::infinity());
    const Vec<W> span = splat(static_cast<W>(length_));
    Vec<W> good = samples[-1], left = unreliableFor;
    for (size_t i = 0; i < count; i++) {
      const auto isRailed = larger(samples[i], -samples[i]) >= limit;
      samples[i] = good = isRailed ? good : samples[i];
      result_[i] = left = isRailed ? span : left - W(1);
    }
    unreliableFor = larger(left, Vec<W>{});
  }

  void writeMask(const Exchange& exchange, size_t channel, size_t start, size_t count) const {
    const Block& out = exchange.out;
    const size_t lanes = std::min(L, out.channels - channel);
    const size_t timeStep = out.planar ? 1 : out.channels, laneStep = out.planar ? out.times : 1;
    uint8_t* mask = static_cast<uint8_t*>(exchange.outMask.data) + start * timeStep + channel * laneStep;
    for (size_t i = 0; i < count; i++, mask += timeStep) {
      const auto bytes = __builtin_convertvector((result_[i] <= W(0)) & 1, Vec<uint8_t, L>);
      if (lanes == L && laneStep == 1) {
        std::memcpy(mask, &bytes, L);
      } else {
        for (size_t j = 0; j < lanes; j++) mask[j * laneStep] = bytes[j];
      }
    }
  }

  size_t length_, padded_, strips_;
  std::vector<size_t> tapsOf_;
  std::vector<Vec<W>> taps_, history_, unreliableFor_, work_, result_, band_;
};

class Aligner final : public StreamBase {
 public:
  explicit Aligner(const Args& args) : StreamBase(args), length_(args.size("length")) {
    const auto taps = args.array<const double>("taps");
    require(length_ > 0 && length_ < (1 << 24) && taps.size % length_ == 0, "the taps are not whole filters");
    slots_ = args.indices("slots", taps.size / length_);
    require(slots_.size() == channels_, "each channel needs a slot");
    reserve(2 * roundUp(channels_, kLanes<float>), (length_ + kTapGroup) * sizeof(double));
    taps_.assign(taps.begin(), taps.end());
    update(args);
  }

  void update(const Args& args) override { rail_ = args.number("railThreshold"); }

 private:
  // Float32 and int16 are filtered in float32. If the stream changes its type, the history goes along.
  void run(const Exchange& exchange) override {
    if (exchange.out.data.element == Element::kFloat32) return runIn(single_, double_, exchange);
    runIn(double_, single_, exchange);
  }

  template <typename W, typename Other>
  void runIn(std::optional<Lanes<W>>& lanes, std::optional<Lanes<Other>>& other, const Exchange& exchange) {
    if (!lanes) lanes.emplace(taps_, length_, slots_);
    if (other) lanes->takeHistory(*other, channels_);
    other.reset();
    lanes->run(exchange, rail_);
  }

  size_t length_;
  std::vector<size_t> slots_;
  std::vector<double> taps_;
  double rail_ = INFINITY;
  std::optional<Lanes<float>> single_;
  std::optional<Lanes<double>> double_;
};

}  // namespace

std::unique_ptr<Processor> makeAligner(const Args& args) { return std::make_unique<Aligner>(args); }

}  // namespace exg::EXG_ISA
