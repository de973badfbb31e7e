#include <algorithm>
#include <limits>

#include "jobs/row_input.h"
#include "kernels/biquads.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t L = kLanes<double>;
// The frames that are filtered at once.
constexpr size_t kPiece = 512;

// Up to a frame of channels in one segment. Spare lanes repeat the last channel.
template <typename T>
struct FrameRows {
  const T* in[kFrameChannels];
  T* out[kFrameChannels];
  size_t channels, length;

  // Also fetches the samples that lie `ahead` of these.
  void read(size_t start, size_t count, Frame* frames, ptrdiff_t ahead = 0) const {
    size_t i = 0;
    for (; i + L <= count; i += L) {
      Vec<double> low[L], high[L];
      for (size_t j = 0; j < L; j++) {
        low[j] = loadWide(in[j] + start + i), high[j] = loadWide(in[L + j] + start + i);
        __builtin_prefetch(in[i / L % 2 * L + j] + start + i + ahead, 0, 2);
      }
      transpose(low), transpose(high);
      for (size_t j = 0; j < L; j++) frames[i + j].r = low[j], frames[i + j].i = high[j];
    }
    for (; i < count; i++) {
      double values[kFrameChannels];
      for (size_t c = 0; c < kFrameChannels; c++) values[c] = in[c][start + i];
      frames[i] = {load(values), load(values + L)};
    }
  }

  void write(size_t start, size_t count, const Frame* frames) const {
    if (!fit(frames, count)) failNonFinite();
    size_t i = 0;
    for (; i + L <= count; i += L) {
      Vec<double> low[L], high[L];
      for (size_t j = 0; j < L; j++) low[j] = frames[i + j].r, high[j] = frames[i + j].i;
      transpose(low), transpose(high);
      for (size_t j = 0; j < L; j++) {
        if (j < channels) storeNarrow(out[j] + start + i, low[j]);
        if (L + j < channels) storeNarrow(out[L + j] + start + i, high[j]);
      }
    }
    for (; i < count; i++) {
      for (size_t c = 0; c < channels; c++)
        out[c][start + i] = static_cast<T>(c < L ? frames[i].r[c] : frames[i].i[c - L]);
    }
  }

  // Whether every value is finite as a T.
  static bool fit(const Frame* frames, size_t count) {
    const Vec<double> most = splat<double>(std::numeric_limits<T>::max());
    auto fits = most == most;
    for (size_t i = 0; i < count; i++)
      fits &= (larger(frames[i].r, -frames[i].r) <= most) & (larger(frames[i].i, -frames[i].i) <= most);
    return sumLanes(fits) == -static_cast<int>(L);
  }
};

// Forward and back, as scipy.signal.sosfiltfilt, with the ends reflected through their samples. Only the
// forward pass's states are kept, one for each piece; on the way back each piece is filtered forward again.
// That is quicker than a trip to memory, and the output may be the input.
template <typename T>
class BothWays {
 public:
  BothWays(const Biquads& filter, const FrameRows<T>& rows, size_t pad)
      : filter_(filter), rows_(rows), pad_(pad) {
    for (const size_t end : {pad, pad + rows.length, 2 * pad + rows.length}) {
      while (bounds_.back() < end) bounds_.push_back(std::min(bounds_.back() + kPiece, end));
    }
  }

  // Writes nothing, and refuses samples that are not finite.
  void goForward(const Job& job) {
    const size_t size = filter_.stateSize();
    const Scratch<Frame> frames(kPiece);
    states_ = Scratch<Frame>(bounds_.size() * size);
    std::fill_n(states_.data(), size, Frame{});
    for (size_t piece = 0; piece + 1 < bounds_.size(); piece++) {
      job.checkIn();
      const size_t count = read(piece, frames.data(), kPiece);
      if (piece == 0) first_ = frames[0];
      std::copy_n(&states_[piece * size], size, &states_[(piece + 1) * size]);
      filter_.run(frames.data(), count, &states_[(piece + 1) * size], first_);
      last_ = frames[count - 1];
    }
    // What is not finite stays in the state for ever.
    if (!FrameRows<double>::fit(&last_, 1)) failNonFinite();
  }

  void goBack(const Job& job) {
    const Scratch<Frame> frames(kPiece);
    std::vector<Frame> state(filter_.stateSize());
    for (size_t piece = bounds_.size() - 1; piece-- > 0 && bounds_[piece] >= pad_;) {
      job.checkIn();
      const size_t count = read(piece, frames.data(), -ptrdiff_t{kPiece}), at = bounds_[piece] - pad_;
      filter_.run(frames.data(), count, &states_[piece * state.size()], first_);
      filter_.runBackwards(frames.data(), count, state.data(), last_);
      if (at < rows_.length) rows_.write(at, count, frames.data());
    }
  }

 private:
  size_t read(size_t piece, Frame* frames, ptrdiff_t ahead) const {
    const size_t from = bounds_[piece], to = bounds_[piece + 1], count = to - from, last = rows_.length - 1;
    if (from >= pad_ && from <= pad_ + last) {
      rows_.read(from - pad_, count, frames, ahead);
      return count;
    }
    Frame end{};
    rows_.read(from < pad_ ? 0 : last, 1, &end);
    rows_.read((from < pad_ ? pad_ : pad_ + 2 * last) + 1 - to, count, frames);
    std::reverse(frames, frames + count);
    for (size_t i = 0; i < count; i++) frames[i] = scaled(end, 2) - frames[i];
    return count;
  }

  const Biquads& filter_;
  FrameRows<T> rows_;
  size_t pad_;
  std::vector<size_t> bounds_{0};  // Of the pieces, in the padded signal.
  Scratch<Frame> states_;
  Frame first_{}, last_{};
};

template <typename T>
void filterForward(const Biquads& filter, const FrameRows<T>& rows, const Job& job) {
  std::vector<Frame> state(filter.stateSize());
  const Scratch<Frame> frames(kPiece);
  for (size_t at = 0; at < rows.length; at += kPiece) {
    job.checkIn();
    const size_t count = std::min(kPiece, rows.length - at);
    rows.read(at, count, frames.data(), kPiece);
    filter.run(frames.data(), count, state.data(), Frame{});
    rows.write(at, count, frames.data());
  }
}

template <typename T>
std::vector<FrameRows<T>> frameRowsOf(const Args& args, const T* data, size_t size) {
  const size_t times = args.size("times");
  require(times > 0 ? size % times == 0 : size == 0, "the samples are not whole rows");
  const std::vector<size_t> rows = args.indices("rows", times > 0 ? size / times : SIZE_MAX);
  T* const out = args.array<T>("out", size).data;
  std::vector<FrameRows<T>> all;
  for (const Args& segment : args.list("segments")) {
    const size_t start = segment.size("start"), length = segment.size("length");
    require(length > 0 && start + length <= times, "a segment does not fit the recording");
    for (size_t first = 0; first < rows.size(); first += kFrameChannels) {
      FrameRows<T> some{{}, {}, std::min(kFrameChannels, rows.size() - first), length};
      for (size_t c = 0; c < kFrameChannels; c++) {
        const size_t at = rows[first + std::min(c, some.channels - 1)] * times + start;
        some.in[c] = data + at, some.out[c] = out + at;
      }
      all.push_back(some);
    }
  }
  return all;
}

template <typename T>
void filterRows(const Args& args, const T* data, size_t size, Job& job) {
  const Biquads filter(args.array<const double>("sections"));
  const std::vector<FrameRows<T>> groups = frameRowsOf(args, data, size);
  if (args.flag("fresh")) job.prefault(args.samples("out"));
  if (!args.has("padLength"))
    return job.parallel(groups.size(), [&](size_t i) { filterForward(filter, groups[i], job); });
  std::vector<BothWays<T>> runs;
  runs.reserve(groups.size());
  for (const FrameRows<T>& rows : groups)
    runs.emplace_back(filter, rows, std::min(args.size("padLength"), rows.length - 1));
  job.progressUpTo(0.35);
  job.parallel(runs.size(), [&](size_t i) { runs[i].goForward(job); });
  job.parallel(runs.size(), [&](size_t i) { runs[i].goBack(job); });
}

}  // namespace

// Filters each segment of `rows` of data [·, times] with `sections`, into the same places of out. With
// `padLength`, forward and back, and nothing is written unless all is finite. Without, forward from rest.
void filterIir(const Args& args, Job& job) {
  const Array& samples = args.samples("data");
  samples.withSamples([&](const auto* data) { filterRows(args, data, samples.size, job); });
}

}  // namespace exg::EXG_ISA
