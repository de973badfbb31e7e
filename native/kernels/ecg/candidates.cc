#include "kernels/ecg/candidates.h"

#include <algorithm>
#include <cmath>

#include "kernels/ecg/medians.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

// Seconds. The filters settle within the margin.
constexpr size_t kBlockSeconds = 16, kMarginSeconds = 2;
constexpr double kEnvelopeWindow = 0.08, kHalfQrs = 0.08, kShapeStep = 0.015;
// Seconds before and after the tip of a beat.
constexpr double kPWaveFrom = 0.3, kPWaveTo = 0.13, kTWaveFrom = 0.16, kTWaveTo = 0.42;

void filterBothWays(const Biquads& filter, double* rows, size_t count, size_t length) {
  const Block block{{Element::kFloat64, rows, count * length}, length, count, true};
  const Scratch<Frame> frames(length);
  gatherFrames(block, 0, 0, length, frames.data());
  for (int pass = 0; pass < 2; pass++) {
    std::vector<Frame> state(filter.stateSize());
    const Frame level = frames[0];
    filter.run(frames.data(), length, state.data(), level);
    std::reverse(frames.data(), frames.data() + length);
  }
  scatterFrames(frames.data(), 0, 0, length, block);
}

// Samples from `from` - `margin` on, mirrored about the segment's ends.
void readMirrored(const Array& segment, size_t from, size_t margin, size_t count, double* out) {
  const size_t period = std::max<size_t>(2 * segment.size - 2, 1);
  segment.withSamples([&](const auto* data) {
    for (size_t i = 0; i < count; i++) {
      size_t at = from + i < margin ? margin - from - i : from + i - margin;
      if (at >= segment.size) at = std::min(at % period, period - at % period);
      out[i] = data[at];
    }
  });
}

// The mean absolute slope over 2 × `half` steps. It is 0 where the window does not fit.
void slopeEnvelope(const double* x, size_t length, size_t half, double* envelope) {
  std::fill_n(envelope, length, 0.0);
  double sum = 0;
  for (size_t i = 1; i < length; i++) {
    sum += std::abs(x[i] - x[i - 1]);
    if (i < 2 * half) continue;
    envelope[i - half] = std::max(sum, 0.0);
    sum -= std::abs(x[i - 2 * half + 1] - x[i - 2 * half]);
  }
}

// False for a flat line, also one with a jump, rounding errors or a flickering last bit; and for a slow wave,
// of which a mere trace reaches the envelope.
bool hasWaveform(const double* x, size_t count, double height) {
  const auto [low, high] = std::minmax_element(x, x + count);
  const double span = *high - *low;
  if (span <= 1e-12 * std::abs(*high) || height < 0.005 * span) return false;
  for (size_t i = 1; i < count; i++) {
    if (x[i] != x[i - 1] && 4 * std::abs(x[i] - x[i - 1]) < span) return true;
  }
  return false;
}

}  // namespace

// Rows with a margin on both sides of the samples [start, start + length) of the segment.
struct QrsSurveyor::Rows {
  const double *raw, *wave, *envelope;
  size_t start, length;
  // The part of the rows that lies within the segment.
  size_t first, end;
};

QrsSurveyor::QrsSurveyor(double sfreq, Span<const double> qrsBand, Span<const double> waveBand,
                         bool drawsOutlines)
    : sfreq_(sfreq), drawsOutlines_(drawsOutlines), qrsBand_(qrsBand), waveBand_(waveBand) {
  require(sfreq >= 50 && sfreq <= 1e5, "the rate is out of range");
  second_ = samples(1), block_ = kBlockSeconds * second_, margin_ = kMarginSeconds * second_;
}

size_t QrsSurveyor::samples(double seconds) const {
  return static_cast<size_t>(std::lround(seconds * sfreq_));
}

size_t QrsSurveyor::pieces(size_t length) const {
  return (length + kFrameChannels * block_ - 1) / (kFrameChannels * block_);
}

// A piece is as many blocks as fill the vector lanes.
Survey QrsSurveyor::survey(const Array& segment, size_t piece) const {
  const size_t start = piece * kFrameChannels * block_, left = segment.size - start;
  const size_t count = std::min(kFrameChannels, (left + block_ - 1) / block_);
  const size_t row = std::min(block_, left) + 2 * margin_;
  const Scratch<double> raw(count * row), qrs(count * row), wave(count * row), envelope(row);
  for (size_t b = 0; b < count; b++) readMirrored(segment, start + b * block_, margin_, row, &raw[b * row]);
  std::copy_n(raw.data(), count * row, qrs.data());
  std::copy_n(raw.data(), count * row, wave.data());
  filterBothWays(qrsBand_, qrs.data(), count, row);
  filterBothWays(waveBand_, wave.data(), count, row);
  Survey survey;
  for (size_t b = 0; b < count; b++) {
    slopeEnvelope(&qrs[b * row], row, samples(kEnvelopeWindow / 2), envelope.data());
    if (nextNonFinite(envelope.data(), 0, row) < row || nextNonFinite(&wave[b * row], 0, row) < row) {
      fail("EXG_NON_FINITE", "a sample is not finite");
    }
    const size_t from = start + b * block_, rest = segment.size - from;
    const Rows block{&raw[b * row],
                     &wave[b * row],
                     envelope.data(),
                     from,
                     std::min(block_, rest),
                     from == 0 ? margin_ : 0,
                     std::min(row, margin_ + rest)};
    findCandidates(block, survey);
    findFloors(block, survey);
  }
  return survey;
}

// Hamilton's first rule: a peak within the refractory time of a larger one is passed over.
void QrsSurveyor::findCandidates(const Rows& block, Survey& survey) const {
  const double* y = block.envelope;
  const size_t reach = samples(kRefractory);
  const auto isPeak = [&](size_t i) {
    return (i == block.first || y[i] > y[i - 1]) && (i + 1 == block.end || y[i] >= y[i + 1]);
  };
  for (size_t i = margin_; i < margin_ + block.length; i++) {
    bool stands = isPeak(i);
    for (size_t d = 1; stands && d <= reach; d++) {
      stands = !(i - d >= block.first && y[i - d] >= y[i] && isPeak(i - d)) &&
               !(i + d < block.end && y[i + d] > y[i] && isPeak(i + d));
    }
    if (stands && hasWaveform(block.raw + i - reach, 2 * reach + 1, y[i])) describe(block, i, survey);
  }
}

void QrsSurveyor::describe(const Rows& block, size_t at, Survey& survey) const {
  const double* x = block.wave;
  const size_t half = samples(kHalfQrs), offset = block.start - margin_;
  const size_t from = std::max(at - half, block.first), to = std::min(at + half + 1, block.end);
  double slope = 0;
  for (size_t i = from; i < to; i++) slope = std::max(slope, std::abs(x[i] - x[i - 1]));
  double around[24] = {};
  for (size_t k = 0; k < 17; k++) around[k] = x[at - 2 * half + k * half / 4];
  const double baseline = meanOfRanks(around, 17, 8, 8);
  const auto [low, high] = std::minmax_element(x + from, x + to);
  // Mirroring turns any slope at a segment's end into a peak.
  const double* tip = *high - baseline > baseline - *low ? high : low;
  if (tip == x + block.first || tip + 1 == x + block.end) return;
  survey.candidates.push_back({static_cast<double>(at + offset) / sfreq_,
                               block.envelope[at],
                               slope,
                               {static_cast<size_t>(high - x) + offset, *high - baseline},
                               {static_cast<size_t>(low - x) + offset, baseline - *low}});
  if (drawsOutlines_) survey.outlines.push_back(outline(block, static_cast<size_t>(tip - x), *high - *low));
}

Outline QrsSurveyor::outline(const Rows& block, size_t tip, double swing) const {
  const auto swingIn = [&](size_t from, size_t to) {
    const auto [low, high] = std::minmax_element(block.wave + from, block.wave + to);
    return *high - *low;
  };
  const auto heightIn = [&](size_t from, size_t to) {
    return *std::max_element(block.envelope + from, block.envelope + to);
  };
  const size_t pFrom = tip - samples(kPWaveFrom), pTo = tip - samples(kPWaveTo);
  const size_t tFrom = tip + samples(kTWaveFrom), tTo = tip + samples(kTWaveTo);
  Outline outline{{}, swingIn(pFrom, pTo), swingIn(tFrom, tTo), heightIn(pFrom, pTo), heightIn(tFrom, tTo)};
  constexpr size_t kPoints = std::tuple_size_v<decltype(outline.shape)>;
  constexpr double kCount = kPoints, kMiddle = (kCount - 1) / 2;
  double values[kPoints], mean = 0, slope = 0;
  for (size_t k = 0; k < kPoints; k++) {
    const double step = static_cast<double>(k) - kMiddle;
    const double at = static_cast<double>(tip) + step * kShapeStep * sfreq_;
    const double* x = block.wave + static_cast<size_t>(at);
    values[k] = swing > 0 ? (x[0] + (at - std::floor(at)) * (x[1] - x[0])) / swing : 0;
    mean += values[k] / kCount;
    slope += 12 * values[k] * step / (kCount * (kCount * kCount - 1));
  }
  for (size_t k = 0; k < kPoints; k++)
    outline.shape[k] = static_cast<float>(values[k] - mean - slope * (static_cast<double>(k) - kMiddle));
  return outline;
}

void QrsSurveyor::findFloors(const Rows& block, Survey& survey) const {
  constexpr size_t kPoints = 48;
  double values[kPoints];
  for (size_t at = margin_; at < margin_ + block.length; at += second_) {
    for (size_t k = 0; k < kPoints; k++) values[k] = block.envelope[at + k * second_ / kPoints];
    survey.floors.push_back(meanOfRanks(values, kPoints, kPoints / 4, kPoints / 4));
  }
}

}  // namespace exg::EXG_ISA
