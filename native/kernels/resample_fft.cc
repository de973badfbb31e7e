#include "kernels/resample_fft.h"

#include <algorithm>
#include <cmath>

#include "kernels/interpolator.h"
#include "kernels/lazy_plan.h"
#include "kernels/spectral_grid.h"
#include "runtime/plan_cache.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

__extension__ using Wide = unsigned __int128;

template <typename T>
void emit(const T* samples, size_t count, double centre, Sink& sink) {
  alignas(64) double chunk[kChunk];
  for (size_t i = 0; i < count; i++) chunk[i] = samples[i] + centre;
  sink.write(chunk, count);
}

class FftResampleStage final : public Stage {
 public:
  explicit FftResampleStage(const FftResampleSpec& spec) : spec_(spec) {}

  size_t outputLength() const override { return spec_.outputLength; }
  double gainAtZeroHz() const override { return 1; }

  double apply(const Source& source, Sink& sink, bool precise) const override {
    const Padded padded(source, spec_.length, spec_.padBefore, spec_.pad, spec_.paddedLength);
    // A constant passes unchanged, so it can stay out of the transforms.
    const double centre = roughMean(source, 0, spec_.length);
    if (!precise && SpectralGrid<float>::canTransform(spec_.paddedLength))
      return onGrid(padded, centre, sink, single_);
    if (SpectralGrid<double>::canTransform(spec_.paddedLength)) {
      onGrid(padded, centre, sink, double_);
    } else {
      directly(padded, centre, sink);
    }
    return 0;
  }

 private:
  template <typename T>
  double onGrid(const Source& padded, double centre, Sink& sink,
                const LazyPlan<SpectralGrid<T>>& plan) const {
    const size_t lengths[] = {spec_.paddedLength, spec_.resampledLength};
    const auto& grid =
        plan.get([&] { return cachedPlan<SpectralGrid<T>>(keyOf(lengths, 2), lengths[0], lengths[1]); });
    const Scratch<ComplexVec<T>> storage(grid.storageSize());
    const double peak = grid.fill(padded, centre, storage.data());
    grid.transform(storage.data());
    if (grid.length() == spec_.resampledLength) {
      copyOut(grid, storage.data(), centre, sink);
    } else {
      interpolateOut(grid, storage.data(), centre, sink);
    }
    return peak;
  }

  template <typename T>
  void copyOut(const SpectralGrid<T>& grid, const ComplexVec<T>* storage, double centre, Sink& sink) const {
    constexpr size_t kStrip = SpectralGrid<T>::kStrip;
    alignas(64) T samples[kChunk + kStrip];
    for (size_t done = 0; done < spec_.outputLength; done += kChunk) {
      const size_t at = spec_.skip + done, count = std::min(kChunk, spec_.outputLength - done);
      grid.read(storage, at / kStrip, divideUp(at % kStrip + count, kStrip), samples);
      emit(samples + at % kStrip, count, centre, sink);
    }
  }

  template <typename T>
  void interpolateOut(const SpectralGrid<T>& grid, const ComplexVec<T>* storage, double centre,
                      Sink& sink) const {
    using Kernel = Interpolator<T>;
    constexpr size_t kStrip = SpectralGrid<T>::kStrip, kSpan = 2 * kChunk;
    const size_t points = grid.length(), period = spec_.resampledLength;
    const auto step = static_cast<uint64_t>((Wide{points} << Kernel::kFractionBits) / period);
    const size_t most = std::clamp<size_t>(kSpan * period / points, 1, kChunk) / kLanes<T> * kLanes<T>;
    // After extreme downsampling the outputs lie too far apart to share a window.
    const size_t batch = std::max<size_t>(most, 1);
    alignas(64) T window[kSpan + Kernel::kWidth + 2 * kStrip], samples[kChunk];
    for (size_t done = 0; done < spec_.outputLength; done += batch) {
      const size_t count = std::min(batch, spec_.outputLength - done), computed = roundUp(count, kLanes<T>);
      const Wide exact = Wide{spec_.skip + done} * points;
      const size_t first = static_cast<size_t>(exact / period) + points - (Kernel::kWidth / 2 - 1);
      const uint64_t position = (uint64_t{first % kStrip} << Kernel::kFractionBits) +
                                static_cast<uint64_t>((exact % period << Kernel::kFractionBits) / period);
      const uint64_t stride = most == 0 ? 0 : step;
      const size_t last = (position + (computed - 1) * stride) >> Kernel::kFractionBits;
      grid.read(storage, first / kStrip, divideUp(last + Kernel::kWidth, kStrip), window);
      Kernel::shared().interpolate(window, position, stride, computed, samples);
      emit(samples, count, centre, sink);
    }
  }

  // For short signals, and the awkward padded lengths that an explicit npad gives.
  void directly(const Source& padded, double centre, Sink& sink) const {
    const size_t from = spec_.paddedLength, to = spec_.resampledLength, band = std::min(from, to);
    const Scratch<double> data(std::max(from, to));
    for (size_t at = 0; at < from; at += kChunk) padded.read(at, std::min(kChunk, from - at), &data[at]);
    for (size_t i = 0; i < from; i++) data[i] = (data[i] - centre) / static_cast<double>(from);
    forward_.get([&] { return cachedPlan<RealFft>(keyOf(&from, 1), from); }).forward(data.data());
    if (band % 2 == 0) data[band - 1] *= to < from ? 2 : 0.5;
    std::fill(data.data() + band, data.data() + to, 0.0);
    inverse_.get([&] { return cachedPlan<RealFft>(keyOf(&to, 1), to); }).inverse(data.data());
    for (size_t done = 0; done < spec_.outputLength;) {
      const size_t at = (spec_.skip + done) % to,
                   count = std::min({kChunk, spec_.outputLength - done, to - at});
      emit(&data[at], count, centre, sink);
      done += count;
    }
  }

  FftResampleSpec spec_;
  LazyPlan<SpectralGrid<float>> single_;
  LazyPlan<SpectralGrid<double>> double_;
  LazyPlan<RealFft> forward_, inverse_;
};

}  // namespace

std::unique_ptr<Stage> makeFftResampleStage(const FftResampleSpec& spec) {
  return std::make_unique<FftResampleStage>(spec);
}

}  // namespace exg::EXG_ISA
