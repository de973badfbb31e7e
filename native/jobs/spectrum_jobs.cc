// lib/steps/spectra describes the arguments.

#include <algorithm>
#include <cmath>

#include "jobs/row_input.h"
#include "jobs/spectral_input.h"
#include "kernels/spectra/morlet.h"
#include "kernels/spectra/periodogram.h"
#include "runtime/job.h"
#include "runtime/plan_cache.h"

namespace exg::EXG_ISA {
namespace {

// Short rows share a task, and so its working memory, which stays in that core's cache.
constexpr size_t kSamplesInTask = 1 << 15;

void estimateSpectra(const Args& args, Job& job, const PickedRows& input, size_t length,
                     const std::function<void(Periodogram&)>& estimate) {
  const Bins bins{args.size("firstBin"), args.size("bins")};
  require(length > 0 && bins.first + bins.count <= length / 2 + 1, "the bins lie outside the spectrum");
  const bool isSummed = args.has("sums");
  const std::vector<size_t> sums = isSummed ? args.sizes("sums", 2) : std::vector<size_t>();
  for (const size_t bound : sums) require(bound <= bins.count, "a sum reaches past the bins");
  const size_t width = isSummed ? sums.size() / 2 : bins.count;
  const auto out = args.array<double>("out", product(input.count(), width));
  const auto fft = cachedPlan<AnyLaneFft>(keyOf(&length, 1), length);
  const double scale = args.number("scale");
  const bool removesMean = args.flag("removeDc");
  job.prefault(args.anyArray("out"));
  const size_t rowsInTask = kRowLanes * divideUp(kSamplesInTask / kRowLanes, input.times);
  job.parallelRanges(input.count(), rowsInTask, [&](size_t from, size_t count) {
    Periodogram periodogram(*fft, bins, removesMean, job);
    for (size_t first = from; first < from + count; first += kRowLanes) {
      const RowLanes rows = input.lanes(first);
      periodogram.begin(rows);
      estimate(periodogram);
      double* const own = out.data + first * width;
      if (!(isSummed ? periodogram.writeSums(scale, sums, own) : periodogram.write(scale, own)))
        failNonFinite();
    }
  });
}

using Coefficients = const ComplexVec<double>*;

EXG_INLINE Lanes powerOf(const ComplexVec<double>& z) { return z.r * z.r + z.i * z.i; }

// Writes one wavelet's results for each lane, `stride` apart. Returns whether they are finite.
bool writeCoefficients(const std::string& output, Coefficients z, size_t count, size_t used, size_t stride,
                       double* out) {
  if (output == "power") return writeLanes(out, stride, used, count, [&](size_t i) { return powerOf(z[i]); });
  if (output == "complex")
    return writeLanes(out, stride, used, 2 * count,
                      [&](size_t i) { return i % 2 ? z[i / 2].i : z[i / 2].r; });
  return writeLanes(out, stride, used, count, [&](size_t i) {
    // Zero, unless the coefficient is not finite.
    Lanes phase = (z[i].r + z[i].i) * 0.0;
    // Adding 0 clears the sign of a flat channel's -0, whose angle would be π.
    for (size_t lane = 0; lane < used; lane++) phase[lane] += std::atan2(z[i].i[lane], z[i].r[lane] + 0.0);
    return phase;
  });
}

// sums[i] += the first `used` lanes of value(i).
template <typename Value>
void addLanes(double* sums, size_t used, size_t count, Value value) {
  Lanes mask{}, square[kRowLanes];
  for (size_t lane = 0; lane < used; lane++) mask[lane] = 1;
  size_t i = 0;
  for (; i + kRowLanes <= count; i += kRowLanes) {
    for (size_t j = 0; j < kRowLanes; j++) square[j] = value(i + j) * mask;
    store(sums + i, load(sums + i) + sumEach(square));
  }
  for (; i < count; i++) sums[i] += sumLanes(value(i) * mask);
}

// Onto the unit circle; 0 stays 0.
void normalise(ComplexVec<double>* z, size_t count) {
  for (size_t i = 0; i < count; i++) {
    Lanes size = powerOf(z[i]);
    for (size_t lane = 0; lane < kRowLanes; lane++) size[lane] = std::sqrt(size[lane]);
    const Lanes scale = size == 0 ? Lanes{} : 1 / size + size * 0.0;
    z[i] = {z[i].r * scale, z[i].i * scale};
  }
}

// The change from the mean of [from, to), as a share of that mean; 0 without one.
void toChange(double* power, size_t count, size_t from, size_t to) {
  double mean = 0;
  for (size_t i = from; i < to; i++) mean += power[i];
  mean /= to - from;
  for (size_t i = 0; i < count; i++) power[i] = mean > 0 ? (power[i] - mean) / mean : 0;
}

}  // namespace

void welchSpectra(const Args& args, Job& job) {
  const PickedRows input(args);
  const size_t length = args.size("nFft"), perSegment = args.size("nPerSeg"), overlap = args.size("nOverlap");
  require(overlap < perSegment && perSegment <= length, "the windows do not fit the transform");
  const auto terms = args.array<const double>("terms", 3);
  const std::vector<size_t> bounds = args.sizes("spans", 2);
  const std::vector<double> whole = cosineWindow(terms, perSegment);
  // As in MNE, a span counts by the samples that its windows cover, and a short one gets a shorter window.
  std::vector<Windows> spans;
  std::vector<std::vector<double>> shortened;
  double covered = 0;
  for (size_t i = 0; i < bounds.size(); i += 2) {
    const size_t start = bounds[i], samples = bounds[i + 1], size = std::min(samples, perSegment);
    require(samples > overlap && start + samples <= input.times, "a span does not fit the samples");
    const size_t step = size - overlap, count = (samples - overlap) / step;
    spans.push_back({start, size, step, count, static_cast<double>(count * step + overlap)});
    shortened.push_back(size < perSegment ? cosineWindow(terms, size) : std::vector<double>());
    covered += spans.back().weight;
  }
  for (Windows& span : spans) span.weight /= covered;
  const auto add = args.flag("median") ? &Periodogram::addMedian : &Periodogram::addMean;
  estimateSpectra(args, job, input, length, [&](Periodogram& periodogram) {
    for (size_t i = 0; i < spans.size(); i++)
      (periodogram.*add)(spans[i], (shortened[i].empty() ? whole : shortened[i]).data());
  });
}

void multitaperSpectra(const Args& args, Job& job) {
  const PickedRows input(args);
  const size_t start = args.size("start"), length = args.size("length"), iterations = args.size("maxIter");
  const double halfBandwidth = args.number("halfBandwidth");
  require(start + length <= input.times, "the span does not fit the samples");
  require(halfBandwidth >= 0.5 && 2 * halfBandwidth < length, "the bandwidth does not fit the samples");
  const auto tapers = cachedTapers(length, halfBandwidth, job);
  size_t count = tapers->concentrations.size();
  while (args.flag("lowBias") && count > 1 && tapers->concentrations[count - 1] <= 0.9) count--;
  args.array<double>("tapersUsed", 1)[0] = count;
  const bool isAdaptive = args.flag("adaptive") && count >= 3;
  estimateSpectra(args, job, input, length, [&](Periodogram& periodogram) {
    if (isAdaptive) return periodogram.addAdaptive(start, *tapers, count, iterations);
    periodogram.addTapered(start, *tapers, count);
  });
}

void morletTransform(const Args& args, Job& job) {
  const PickedRows input(args);
  const std::string& output = args.text("output");
  const bool isItc = output == "itc", isAveraged = isItc || output == "avg_power";
  require(isAveraged || output == "power" || output == "phase" || output == "complex", "no such output");
  const std::vector<size_t> reaches = args.sizes("reaches");
  const size_t wavelets = reaches.size(), decim = args.size("decim"), channels = input.picks.size();
  const auto freqs = args.array<const double>("freqs", wavelets),
             sigmas = args.array<const double>("sigmas", wavelets);
  require(wavelets > 0 && decim > 0 && decim <= input.times,
          "the wavelets or the decimation are out of range");
  const size_t longest = *std::max_element(reaches.begin(), reaches.end());
  require(2 * longest < input.times, "a wavelet is longer than the epoch");
  const size_t kept = divideUp(input.times, decim), width = output == "complex" ? 2 * kept : kept;
  const size_t plane = product(wavelets, width);
  const auto out = args.array<double>("out", product(isAveraged ? channels : input.count(), plane));
  const bool hasBaseline = args.has("from");
  const size_t from = hasBaseline ? args.size("from") : 0, to = hasBaseline ? args.size("to") : kept;
  require(from < to && to <= kept, "the baseline lies outside the epoch");

  MorletBank bank(input.times, decim, wavelets, longest);
  job.progressUpTo(0.02);
  job.parallel(wavelets, [&](size_t w) {
    bank.setWavelet(w, {freqs[w], sigmas[w], reaches[w], args.flag("zeroMean")});
  });
  job.progressUpTo(1);
  job.prefault(args.anyArray("out"));
  const auto convolve = [&](const RowLanes& rows, const auto& take) {
    const Scratch<ComplexVec<double>> spectrum(bank.length()), result(bank.length());
    bank.transform(rows, spectrum.data());
    for (size_t w = 0; w < wavelets; w++) {
      job.checkIn();
      bank.convolve(spectrum.data(), w, result.data());
      take(w * width, result.data());
    }
  };

  if (!isAveraged) {
    return job.parallelRanges(input.count(), kRowLanes, [&](size_t first, size_t used) {
      convolve(input.lanes(first), [&](size_t at, Coefficients z) {
        double* target = &out[first * plane + at];
        if (!writeCoefficients(output, z, kept, used, plane, target)) failNonFinite();
        for (size_t lane = 0; hasBaseline && lane < used; lane++)
          toChange(target + lane * plane, kept, from, to);
      });
    });
  }
  // A channel's epochs fill the lanes.
  job.parallel(channels, [&](size_t channel) {
    double* sums = &out[channel * plane];
    std::fill_n(sums, plane, 0.0);
    std::vector<double> imaginary(isItc ? plane : 0);
    for (size_t epoch = 0; epoch < input.epochs; epoch += kRowLanes) {
      const RowLanes rows = input.lanes(epoch * channels + channel, channels);
      convolve(rows, [&](size_t at, ComplexVec<double>* z) {
        if (!isItc) return addLanes(sums + at, rows.used, kept, [&](size_t i) { return powerOf(z[i]); });
        normalise(z, kept);
        addLanes(sums + at, rows.used, kept, [&](size_t i) { return z[i].r; });
        addLanes(&imaginary[at], rows.used, kept, [&](size_t i) { return z[i].i; });
      });
    }
    for (size_t i = 0; i < plane; i++) {
      sums[i] = (isItc ? std::hypot(sums[i], imaginary[i]) : sums[i]) / input.epochs;
      if (!std::isfinite(sums[i])) failNonFinite();
    }
    for (size_t w = 0; hasBaseline && w < wavelets; w++) toChange(sums + w * kept, kept, from, to);
  });
}

}  // namespace exg::EXG_ISA
