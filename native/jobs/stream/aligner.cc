#include <cmath>
#include <limits>
#include <optional>

#include "jobs/stream/base.h"
#include "kernels/stream/tap_sum.h"

namespace exg::EXG_ISA {
namespace {

// The aligner's state and work in one precision, a band of channels at a time.
template <typename W>
class Lanes {
 public:
  static constexpr size_t L = kLanes<W>, kWidth = kBand * L, kTile = 150;
  using Row = BandRow<W>;

  // `taps` is [slots, length], and `slots` has a row of it for each channel.
  Lanes(const std::vector<double>& taps, size_t length, const std::vector<size_t>& slots)
      : length_(length),
        padded_(roundUp(length, kTapGroup)),
        history_(divideUp(slots.size(), kWidth) * padded_),
        work_(padded_ + kTile),
        result_(kTile),
        unreliableFor_(divideUp(slots.size(), L)),
        left_(kTile) {
    for (size_t first = 0; first < slots.size(); first += kWidth) {
      const size_t lanes = std::min(kWidth, slots.size() - first);
      // Banks repeat their slots, so most bands can share the taps of one in the first bank.
      size_t twin = 0;
      while (twin < std::min<size_t>(first, 256) &&
             !std::equal(&slots[first], &slots[first] + lanes, &slots[twin]))
        twin += kWidth;
      const bool isShared = twin < std::min<size_t>(first, 256);
      tapsOf_.push_back(isShared ? tapsOf_[twin / kWidth] : taps_.size());
      if (isShared) continue;
      taps_.resize(taps_.size() + padded_);
      for (size_t k = 0; k < length; k++) {
        for (size_t j = 0; j < lanes; j++)
          taps_[taps_.size() - 1 - k].strips[j / L][j % L] =
              static_cast<W>(taps[slots[first + j] * length + k]);
      }
    }
  }

  template <typename Other>
  void takeHistory(const Lanes<Other>& other, size_t channels) {
    constexpr size_t M = Lanes<Other>::L;
    for (size_t c = 0; c < channels; c++) {
      unreliableFor_[c / L][c % L] = static_cast<W>(other.unreliableFor_[c / M][c % M]);
      for (size_t k = 0; k < padded_; k++) {
        history_[c / kWidth * padded_ + k].strips[c / L % kBand][c % L] =
            static_cast<W>(other.history_[c / (kBand * M) * padded_ + k].strips[c / M % kBand][c % M]);
      }
    }
  }

  void run(const Exchange& exchange, double rail) {
    const Block& out = exchange.out;
    Row* const fresh = &work_[padded_];
    for (size_t start = 0; start < out.times; start += kTile) {
      const size_t count = std::min(kTile, out.times - start);
      for (size_t band = 0, first = 0; first < out.channels; band++, first += kWidth) {
        const size_t strips = std::min(kBand, divideUp(out.channels - first, L));
        std::copy_n(&history_[band * padded_], padded_, work_.data());
        gatherBand(exchange.in, first, strips, start, count, fresh);
        for (size_t s = 0; s < strips; s++) {
          Vec<W>& unreliableFor = unreliableFor_[band * kBand + s];
          if (exchange.outMask.data) {
            holdRails(fresh, s, count, rail, unreliableFor);
            writeMask(exchange, first + s * L, start, count);
          } else {
            unreliableFor = larger(unreliableFor - static_cast<W>(count), Vec<W>{});
          }
        }
        filterBand(&taps_[tapsOf_[band]], first, strips, start, count, out);
        std::copy_n(&work_[count], padded_, &history_[band * padded_]);
      }
    }
  }

 private:
  template <typename>
  friend class Lanes;

  static bool hasRows(const Block& block, size_t first) {
    constexpr Element kOwn = std::is_same_v<W, float> ? Element::kFloat32 : Element::kFloat64;
    return !block.planar && block.data.element == kOwn && first + kWidth <= block.channels;
  }

  static void gatherBand(const Block& in, size_t first, size_t strips, size_t start, size_t count,
                         Row* rows) {
    if (!hasRows(in, first)) {
      for (size_t s = 0; s < strips; s++)
        gatherStrip<W>(in, first + s * L, start, count, rows->strips + s, kBand);
      return;
    }
    const size_t channels = in.channels;
    const W* from = static_cast<const W*>(in.data.data) + start * channels + first;
    for (size_t i = 0; i < count; i++, from += channels) {
      // Through registers: GCC would call memmove, or copy in halves.
      for (size_t s = 0; s < kBand; s++) rows[i].strips[s] = inRegister(load(from + s * L));
    }
  }

  void filterBand(const Row* taps, size_t first, size_t strips, size_t start, size_t count,
                  const Block& out) {
    const auto sumInto = [&](W* to, size_t stride) {
      tapSum(&work_[1], taps, padded_, strips, count, to, stride);
    };
    if (hasRows(out, first))
      return sumInto(static_cast<W*>(out.data.data) + start * out.channels + first, out.channels);
    sumInto(reinterpret_cast<W*>(result_.data()), kWidth);
    for (size_t s = 0; s < strips; s++)
      scatterStrip<W>(result_[0].strips + s, kBand, first + s * L, start, count, out);
  }

  // Replaces a strip's railed samples by the one before, and leaves in `left_` how long each lane is yet
  // unreliable.
  void holdRails(Row* rows, size_t strip, size_t count, double rail, Vec<W>& unreliableFor) {
    W limit = static_cast<W>(rail);
    if (limit < rail) limit = std::nextafter(limit, std::numeric_limits<W>::infinity());
    const Vec<W> span = splat(static_cast<W>(length_));
    Vec<W> good = rows[-1].strips[strip], left = unreliableFor;
    for (size_t i = 0; i < count; i++) {
      Vec<W>& sample = rows[i].strips[strip];
      const auto isRailed = larger(sample, -sample) >= limit;
      sample = good = isRailed ? good : sample;
      left_[i] = left = isRailed ? span : left - W(1);
    }
    unreliableFor = larger(left, Vec<W>{});
  }

  void writeMask(const Exchange& exchange, size_t channel, size_t start, size_t count) const {
    const Block& out = exchange.out;
    const size_t lanes = std::min(L, out.channels - channel);
    const size_t timeStep = out.planar ? 1 : out.channels, laneStep = out.planar ? out.times : 1;
    uint8_t* mask = static_cast<uint8_t*>(exchange.outMask.data) + start * timeStep + channel * laneStep;
    for (size_t i = 0; i < count; i++, mask += timeStep) {
      const auto bytes = __builtin_convertvector((left_[i] <= W(0)) & 1, Vec<uint8_t, L>);
      if (lanes == L && laneStep == 1) {
        std::memcpy(mask, &bytes, L);
      } else {
        for (size_t j = 0; j < lanes; j++) mask[j * laneStep] = bytes[j];
      }
    }
  }

  size_t length_, padded_;
  std::vector<size_t> tapsOf_;
  std::vector<Row> taps_, history_, work_, result_;
  std::vector<Vec<W>> unreliableFor_, left_;
};

class Aligner final : public StreamBase {
 public:
  explicit Aligner(const Args& args) : StreamBase(args), length_(args.size("length")) {
    const auto taps = args.array<const double>("taps");
    require(length_ > 0 && length_ < (1 << 24) && taps.size % length_ == 0, "the taps are not whole filters");
    slots_ = args.indices("slots", taps.size / length_);
    require(slots_.size() == channels_, "each channel needs a slot");
    reserve(2 * roundUp(channels_, Lanes<float>::kWidth), (length_ + kTapGroup) * sizeof(double));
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
