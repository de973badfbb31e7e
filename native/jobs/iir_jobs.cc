#include <algorithm>
#include <cmath>

#include "jobs/row_input.h"
#include "kernels/biquads.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// Up to a frame of channels in one segment, padded by reflection through their end samples.
class FrameReader {
 public:
  FrameReader(const RowInput& input, size_t firstRow, size_t start, size_t length, size_t pad)
      : length_(length), pad_(pad), rows_(kFrameChannels * kChunk) {
    for (size_t row = firstRow; row < std::min(firstRow + kFrameChannels, input.rows()); row++) {
      readers_.push_back(input.reader(row, start));
    }
  }

  void read(size_t start, size_t count, Frame* frames) const {
    for (size_t i = 0; i < readers_.size(); i++) {
      Padded(readers_[i], length_, pad_, Pad::kOdd, pad_).read(start, count, &rows_[i * kChunk]);
    }
    gatherFrames(block(), 0, 0, count, frames);
  }

  // Stores frames as `count` samples from each of `targets` on.
  template <typename T>
  void write(const Frame* frames, size_t count, T* const* targets) const {
    scatterFrames(frames, 0, 0, count, block());
    for (size_t i = 0; i < readers_.size(); i++) {
      std::copy_n(&rows_[i * kChunk], count, targets[i]);
      if (nextNonFinite(targets[i], 0, count) < count) failNonFinite();
    }
  }

 private:
  Block block() const {
    return {{Element::kFloat64, rows_.data(), readers_.size() * kChunk}, kChunk, readers_.size(), true};
  }

  size_t length_, pad_;
  std::vector<RowReader> readers_;
  Scratch<double> rows_;
};

// Forward and back, as scipy.signal.sosfiltfilt. Only the forward pass's states are kept, one for each chunk;
// on the way back each chunk is filtered forward again. Memory stays in the cache, and the output may be the
// input.
template <typename Write>
void filterBothWays(const Biquads& filter, const FrameReader& reader, size_t length, size_t pad,
                    Write&& write) {
  std::vector<size_t> bounds;
  for (size_t at = 0; at < pad; at += kChunk) bounds.push_back(at);
  const size_t firstKept = bounds.size();
  for (size_t at = pad; at < length + 2 * pad; at += kChunk) bounds.push_back(at);
  bounds.push_back(length + 2 * pad);
  const size_t size = filter.stateSize();
  std::vector<Frame> states(bounds.size() * size), backward(size);
  const Scratch<Frame> frames(kChunk);
  Frame first, last{};
  reader.read(0, 1, &first);
  const auto forward = [&](size_t chunk) {
    const size_t count = bounds[chunk + 1] - bounds[chunk];
    reader.read(bounds[chunk], count, frames.data());
    std::copy_n(&states[chunk * size], size, &states[(chunk + 1) * size]);
    filter.run(frames.data(), count, &states[(chunk + 1) * size], first);
    return count;
  };
  for (size_t chunk = 0; chunk + 2 < bounds.size(); chunk++) forward(chunk);
  for (size_t chunk = bounds.size() - 1; chunk-- > firstKept;) {
    const size_t count = forward(chunk), at = bounds[chunk] - pad;
    std::reverse(frames.data(), frames.data() + count);
    if (chunk + 2 == bounds.size()) last = frames[0];
    filter.run(frames.data(), count, backward.data(), last);
    std::reverse(frames.data(), frames.data() + count);
    if (at < length) write(frames.data(), at, std::min(count, length - at));
  }
}

}  // namespace

// Filters each segment of the input's rows with `sections` into `outRows` of out, which has the input's
// columns. With `padLength`, forward and back; without, forward from rest.
void filterIir(const Args& args, Job& job) {
  const RowInput input(args.record("input"));
  const Biquads filter(args.array<const double>("sections"));
  const Array& target = args.samples("out");
  const std::vector<size_t> outRows = args.indices("outRows", target.size / input.times());
  require(outRows.size() == input.rows(), "outRows must have an entry for each row");
  const std::vector<Args>& segments = args.list("segments");
  const size_t groups = divideUp(input.rows(), kFrameChannels);
  if (args.flag("fresh")) job.prefault(target);
  job.parallel(groups * segments.size(), [&](size_t task) {
    const size_t firstRow = task % groups * kFrameChannels;
    const size_t start = segments[task / groups].size("start"),
                 length = segments[task / groups].size("length");
    require(length > 0 && start + length <= input.times(), "a segment does not fit the recording");
    const size_t pad = args.has("padLength") ? std::min(args.size("padLength"), length - 1) : 0;
    const FrameReader reader(input, firstRow, start, length, pad);
    const auto write = [&](const Frame* frames, size_t at, size_t count) {
      job.checkIn();
      target.withSamples([&](auto* out) {
        decltype(out) rows[kFrameChannels] = {};
        for (size_t i = 0; i < kFrameChannels && firstRow + i < outRows.size(); i++) {
          rows[i] = out + outRows[firstRow + i] * input.times() + start + at;
        }
        reader.write(frames, count, rows);
      });
    };
    if (args.has("padLength")) return filterBothWays(filter, reader, length, pad, write);
    std::vector<Frame> state(filter.stateSize());
    const Scratch<Frame> frames(kChunk);
    for (size_t at = 0; at < length; at += kChunk) {
      const size_t count = std::min(kChunk, length - at);
      reader.read(at, count, frames.data());
      filter.run(frames.data(), count, state.data(), Frame{});
      write(frames.data(), at, count);
    }
  });
}

}  // namespace exg::EXG_ISA
