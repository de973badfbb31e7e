// The processors that mix the channels of one instant.

#include <functional>

#include "jobs/stream/base.h"
#include "jobs/stream/instants.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t L = kLanes<double>;

class MixingStream : public StreamBase {
 protected:
  MixingStream(const Args& args, size_t outChannels) : StreamBase(args) {
    outChannels_ = outChannels;
    reserve(Instants::kTimes * sizeof(double), channels_ + outChannels + 2 * L);
    in_ = Instants(channels_), out_ = Instants(outChannels);
  }

  virtual void mix(const double* in, MaskRow inMask, double* out, MaskRow outMask) = 0;

 private:
  void run(const Exchange& exchange) override {
    const size_t step = Instants::stepFor(exchange.in);
    const bool isInPlace = exchange.out.data.data == exchange.in.data.data;
    for (size_t start = 0; start < exchange.in.times; start += step) {
      const size_t count = std::min(step, exchange.in.times - start);
      const double* const in = in_.read(exchange.in, start, count, isInPlace);
      double* const out = out_.roomIn(exchange.out, start);
      for (size_t i = 0; i < count; i++) {
        mix(in + i * in_.pitch(), {exchange.inMask, exchange.in, start + i}, out + i * out_.pitch(),
            {exchange.outMask, exchange.out, start + i});
      }
      out_.write(exchange.out, start, count);
    }
  }

  Instants in_, out_;
};

// Each channel loses the mean or the median of its group's contributing channels.
class ReferenceStream final : public MixingStream {
 public:
  explicit ReferenceStream(const Args& args)
      : MixingStream(args, args.size("channels")),
        isMedian_(args.flag("median")),
        skips_(args.flag("skipUnreliable")),
        values_(channels_),
        kept_(keptChannels(args)) {
    const std::vector<size_t> groupOf = args.indices("groups", channels_);
    require(groupOf.size() == channels_, "each channel needs a group");
    const auto contributes = args.array<const uint8_t>("contributes", channels_);
    groups_.resize(*std::max_element(groupOf.begin(), groupOf.end()) + 1);
    for (size_t c = 0; c < channels_; c++) {
      extend(groups_[groupOf[c]].members, c);
      if (contributes[c]) extend(groups_[groupOf[c]].contributors, c);
    }
    for (const Group& group : groups_) require(!group.contributors.empty(), "a group has no reference");
  }

 private:
  struct Run {
    size_t begin, end;
  };
  struct Group {
    std::vector<Run> members, contributors;
  };

  static void extend(std::vector<Run>& runs, size_t channel) {
    if (runs.empty() || runs.back().end != channel) runs.push_back({channel, channel});
    runs.back().end++;
  }

  size_t collect(const Group& group, const double* in, MaskRow mask) {
    double* to = values_.data();
    for (const auto [begin, end] : group.contributors) {
      if (!mask) to = std::copy(in + begin, in + end, to);
      for (size_t c = begin; mask && c < end; c++) *to = in[c], to += mask[c] != 0;
    }
    return static_cast<size_t>(to - values_.data());
  }

  static double meanOf(const double* values, size_t count) {
    Vec<double> sums[4] = {};
    size_t i = 0;
    for (; i + 4 * L <= count; i += 4 * L) {
      for (size_t j = 0; j < 4; j++) sums[j] += load(values + i + j * L);
    }
    for (; i + L <= count; i += L) sums[0] += load(values + i);
    double sum = sumLanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
    for (; i < count; i++) sum += values[i];
    return sum / static_cast<double>(count);
  }

  double centreOf(const Group& group, const double* in, MaskRow mask) {
    const auto [begin, end] = group.contributors[0];
    if (!isMedian_ && !mask && group.contributors.size() == 1) return meanOf(in + begin, end - begin);
    size_t count = collect(group, in, mask);
    if (count == 0)
      count = collect(group, in, {{}, {}, 0});  // With nothing reliable, all is better than none.
    double* const values = values_.data();
    if (!isMedian_) return meanOf(values, count);
    std::nth_element(values, values + count / 2, values + count);
    return count % 2 ? values[count / 2]
                     : (values[count / 2] + *std::max_element(values, values + count / 2)) / 2;
  }

  void mix(const double* in, MaskRow inMask, double* out, MaskRow) override {
    for (const Group& group : groups_) {
      const double centre = centreOf(group, in, skips_ ? inMask : MaskRow({}, {}, 0));
      for (const auto [begin, end] : group.members) {
        for (size_t c = begin; c < end; c++) out[c] = in[c] - centre;
      }
    }
    for (const size_t c : kept_) out[c] = in[c];
  }

  bool isMedian_, skips_;
  std::vector<Group> groups_;
  std::vector<double> values_;
  std::vector<size_t> kept_;
};

// Output c is plusGain[c] × input plus[c] + minusGain[c] × input minus[c], within `min` and `max` if it is
// among `clipped`.
class PairStream final : public MixingStream {
 public:
  explicit PairStream(const Args& args)
      : MixingStream(args, args.anyArray("plus").size),
        plus_(args.indices("plus", channels_)),
        minus_(args.indices("minus", channels_)) {
    require(!plus_.empty() && minus_.size() == plus_.size(), "each pair needs two channels");
    for (const double gain : args.array<const double>("plusGain", plus_.size())) plusGain_.push_back(gain);
    for (const double gain : args.array<const double>("minusGain", plus_.size())) minusGain_.push_back(gain);
    for (size_t c = 0; c < plus_.size(); c++)
      isScale_ &= plus_[c] == c && minus_[c] == c && minusGain_[c] == 0;
    if (!args.has("clipped")) return;
    clipped_ = args.indices("clipped", plus_.size()), min_ = args.number("min"), max_ = args.number("max");
    require(min_ <= max_, "the least value must be at most the largest");
  }

 private:
  void mix(const double* in, MaskRow inMask, double* out, MaskRow outMask) override {
    if (isScale_) {
      std::transform(plusGain_.begin(), plusGain_.end(), in, out, std::multiplies<>());
    } else {
      for (size_t c = 0; c < plus_.size(); c++)
        out[c] = plusGain_[c] * in[plus_[c]] + minusGain_[c] * in[minus_[c]];
    }
    for (const size_t c : clipped_) out[c] = std::clamp(out[c], min_, max_);
    for (size_t c = 0; inMask && outMask && c < plus_.size(); c++)
      outMask[c] = inMask[plus_[c]] && inMask[minus_[c]];
  }

  std::vector<size_t> plus_, minus_, clipped_;
  double min_ = 0, max_ = 0;
  bool isScale_ = true;  // Whether each channel only has a gain, as at the entry of every stream.
  std::vector<double> plusGain_, minusGain_;
};

// The channels `outRows` become `matrix` × the channels `rows`, plus `bias`. The others are kept.
class MatrixStream final : public MixingStream {
 public:
  explicit MatrixStream(const Args& args)
      : MixingStream(args, args.size("channels")),
        rows_(args.indices("rows", channels_)),
        outRows_(args.indices("outRows", channels_)),
        width_(divideUp(outRows_.size(), L)) {
    const size_t height = outRows_.size();
    const auto matrix = args.array<const double>("matrix", product(height, rows_.size()));
    reserve(rows_.size() + 2, product(width_, sizeof(Vec<double>)));
    columns_.resize((rows_.size() + 1) * width_), sums_.resize(width_);
    double* const columns = reinterpret_cast<double*>(columns_.data());
    for (size_t i = 0; i < height; i++) {
      for (size_t j = 0; j < rows_.size(); j++)
        columns[(j + 1) * width_ * L + i] = matrix[i * rows_.size() + j];
    }
    if (args.has("bias")) std::copy_n(args.array<const double>("bias", height).data, height, columns);
  }

 private:
  void mix(const double* in, MaskRow inMask, double* out, MaskRow outMask) override {
    std::copy_n(columns_.data(), width_, sums_.data());
    for (size_t j = 0; j < rows_.size(); j++) {
      const double value = in[rows_[j]];
      for (size_t v = 0; v < width_; v++) sums_[v] += columns_[(j + 1) * width_ + v] * value;
    }
    std::copy_n(in, channels_, out);
    for (size_t i = 0; i < outRows_.size(); i++) out[outRows_[i]] = sums_[i / L][i % L];
    if (!inMask || !outMask) return;
    const bool isReliable = std::all_of(rows_.begin(), rows_.end(), [&](size_t c) { return inMask[c] != 0; });
    for (size_t c = 0; c < channels_; c++) outMask[c] = inMask[c];
    for (const size_t c : outRows_) outMask[c] = isReliable;
  }

  std::vector<size_t> rows_, outRows_;
  size_t width_;
  // The bias, and then each column of the matrix.
  std::vector<Vec<double>> columns_, sums_;
};

}  // namespace

std::unique_ptr<Processor> makeMatrixStream(const Args& args) { return std::make_unique<MatrixStream>(args); }
std::unique_ptr<Processor> makeReferenceStream(const Args& args) {
  return std::make_unique<ReferenceStream>(args);
}
std::unique_ptr<Processor> makePairStream(const Args& args) { return std::make_unique<PairStream>(args); }

}  // namespace exg::EXG_ISA
