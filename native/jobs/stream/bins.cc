// The processors that sum up each bin of time: threshold crossings, and the mean square.

#include "jobs/stream/bins.h"

#include <cmath>
#include <cstring>

#include "jobs/stream/base.h"
#include "jobs/stream/instants.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t L = kLanes<double>;
using Row = std::vector<Vec<double>>;

// Bin m begins at the sample floor(m × perBin). It is unreliable if any of its samples is. A channel among
// `triggers` gives the bin's first code that is new, or else its last.
class BinStream : public StreamBase {
 public:
  size_t outputTimes(size_t times) const override {
    const size_t end = seen_ + times;
    size_t bins = static_cast<size_t>(static_cast<double>(end) / perBin_) + 2;
    while (startOf(bins) > end) bins--;
    return bins - done_;
  }

 protected:
  explicit BinStream(const Args& args) : StreamBase(args), perBin_(args.number("perBin")) {
    require(perBin_ >= 1 && perBin_ <= 0x1p48, "a bin must hold at least one sample");
    reserve(channels_ + L, (2 * Instants::kTimes + 8) * sizeof(double));
    in_ = out_ = Instants(channels_);
    sums_ = skipped_ = weights_ = Row(divideUp(channels_, L));
    ones_ = Row(sums_.size(), splat(1.0));
    for (const size_t channel : args.indices("triggers", channels_)) triggers_.push_back({channel});
  }

  // `weights` are 1 for a reliable sample, and else 0.
  virtual void add(const double* samples, const Vec<double>* weights, Vec<double>* sums) = 0;
  virtual double resultOf(double sum, double reliable) const = 0;

  size_t seen_ = 0;

 private:
  struct Trigger {
    size_t channel;
    double last = 0, onset = 0;
  };

  size_t startOf(size_t bin) const { return static_cast<size_t>(static_cast<double>(bin) * perBin_); }

  const Vec<double>* weigh(MaskRow mask) {
    if (!mask) return ones_.data();
    double* const weights = reinterpret_cast<double*>(weights_.data());
    for (size_t c = 0; c < channels_; c++) weights[c] = mask[c] != 0;
    for (size_t v = 0; v < weights_.size(); v++) skipped_[v] += 1.0 - weights_[v];
    return weights_.data();
  }

  void close(const Exchange& exchange, size_t at) {
    const double length = static_cast<double>(seen_ - startOf(done_++));
    double* const row = out_.roomIn(exchange.out, at);
    const MaskRow mask(exchange.outMask, exchange.out, at);
    for (size_t c = 0; c < channels_; c++) {
      const double skipped = skipped_[c / L][c % L];
      row[c] = resultOf(sums_[c / L][c % L], length - skipped);
      if (mask) mask[c] = skipped == 0;
    }
    for (Trigger& trigger : triggers_) {
      row[trigger.channel] = trigger.onset != 0 ? trigger.onset : trigger.last;
      trigger.onset = 0;
    }
    out_.write(exchange.out, at, 1);
    for (size_t v = 0; v < sums_.size(); v++) sums_[v] = skipped_[v] = Vec<double>{};
  }

  void run(const Exchange& exchange) override {
    const Block& in = exchange.in;
    const bool isClean = !exchange.inMask.data || !std::memchr(exchange.inMask.data, 0, exchange.inMask.size);
    const Array mask = isClean ? Array{} : exchange.inMask;
    const size_t step = Instants::stepFor(in);
    for (size_t start = 0, written = 0; start < in.times; start += step) {
      const size_t count = std::min(step, in.times - start);
      const double* row = in_.read(in, start, count);
      for (size_t i = 0; i < count; i++, row += in_.pitch()) {
        add(row, weigh({mask, in, start + i}), sums_.data());
        for (Trigger& trigger : triggers_) {
          if (trigger.onset == 0 && row[trigger.channel] != trigger.last)
            trigger.onset = row[trigger.channel];
          trigger.last = row[trigger.channel];
        }
        if (++seen_ == startOf(done_ + 1)) close(exchange, written++);
      }
    }
  }

  double perBin_;
  size_t done_ = 0;
  Instants in_, out_;
  Row sums_, skipped_, weights_, ones_;
  std::vector<Trigger> triggers_;
};

// Counts the reliable samples that reach their channel's level when the one before had not, more than
// `refractory` samples after the last that counted. Levels below 0 are reached from above; 0 is never
// reached.
class CrossingStream final : public BinStream {
 public:
  explicit CrossingStream(const Args& args)
      : BinStream(args), refractory_(args.number("refractory")), lanes_(divideUp(channels_, L)) {
    const auto levels = args.array<const double>("levels", channels_);
    for (size_t c = 0; c < channels_; c++) {
      lanes_[c / L].sign[c % L] = std::copysign(1.0, levels[c]);
      lanes_[c / L].level[c % L] = levels[c] == 0 ? INFINITY : std::abs(levels[c]);
    }
  }

 private:
  struct Lanes {
    Vec<double> sign{}, level{};
    // The last time at which no crossing can count. The first sample has none before it.
    Vec<double> deadUntil{};
  };

  void add(const double* samples, const Vec<double>* weights, Vec<double>* sums) override {
    const double time = static_cast<double>(seen_);
    const Vec<double> now = splat(time), next = splat(time + 1), rested = splat(time + refractory_);
    for (Lanes& lanes : lanes_) {
      const auto isBeyond = load(samples) * lanes.sign >= lanes.level;
      const Vec<double> found = (isBeyond & (now > lanes.deadUntil)) ? *weights : Vec<double>{};
      const Vec<double> until = found > 0 ? rested : lanes.deadUntil;
      lanes.deadUntil = isBeyond ? larger(until, next) : until;
      *sums += found;
      samples += L, weights++, sums++;
    }
  }

  double resultOf(double sum, double) const override { return sum; }

  double refractory_;
  std::vector<Lanes> lanes_;
};

// Over a bin's reliable samples; 0 if it has none.
class MeanSquareStream final : public BinStream {
 public:
  explicit MeanSquareStream(const Args& args) : BinStream(args) {}

 private:
  void add(const double* samples, const Vec<double>* weights, Vec<double>* sums) override {
    for (size_t v = 0, width = divideUp(channels_, L); v < width; v++) {
      const Vec<double> sample = load(samples + v * L) * weights[v];
      sums[v] += sample * sample;
    }
  }

  double resultOf(double sum, double reliable) const override { return reliable > 0 ? sum / reliable : 0; }
};

}  // namespace

std::unique_ptr<Processor> makeCrossingStream(const Args& args) {
  return std::make_unique<CrossingStream>(args);
}
std::unique_ptr<Processor> makeMeanSquareStream(const Args& args) {
  return std::make_unique<MeanSquareStream>(args);
}

}  // namespace exg::EXG_ISA
