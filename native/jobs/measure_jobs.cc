// lib/steps/features describes the arguments.

#include "jobs/measure_jobs.h"

#include <array>

#include "jobs/row_input.h"
#include "jobs/spectral_input.h"
#include "kernels/features/aperiodic.h"
#include "kernels/features/cross_spectra.h"
#include "kernels/features/time_measures.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kSamplesInTask = 1 << 15;
// Of the spectra that wait to be paired.
constexpr size_t kSpectraBytes = size_t{16} << 20;

PairSums pairSumsOf(const Args& args, size_t channels) {
  const size_t method = args.size("method");
  require(method <= static_cast<size_t>(Coupling::kWeightedPhaseLag) && channels > 0,
          "the method or the channels are out of range");
  return {static_cast<Coupling>(method), channels};
}

// Hann's symmetric window, as the only taper.
std::shared_ptr<const Tapers> hannTaper(size_t length) {
  const auto taper = std::make_shared<Tapers>(Tapers{length, std::vector<double>(length + 1), {1}});
  const UnitRoots roots(length - 1);
  for (size_t i = 0; i < length; i++) taper->values[i] = (1 - roots(i).r) / 2;
  return taper;
}

}  // namespace

void timeMeasures(const Args& args, Job& job) {
  const PickedRows input(args);
  const std::vector<size_t> measures = args.indices("measures", kMeasures);
  MeasureSettings settings{{}, args.size("ddof"), args.flag("normalize")};
  for (const size_t measure : measures) settings.wanted[measure] = true;
  require(input.times >= settings.leastSamples() && input.times <= INT32_MAX && settings.ddof < input.times,
          "the epochs' length does not suit the measures");
  const auto out = args.array<double>("out", product(input.count(), measures.size()));
  const auto undefined = args.array<uint8_t>("isUndefined", out.size);
  job.parallelRanges(input.count(), divideUp(kSamplesInTask, input.times), [&](size_t first, size_t count) {
    TimeMeasures measured(input.times, settings, job);
    for (size_t row = first; row < first + count; row++) {
      job.checkIn();
      if (!input.data.withSamples(
              [&](const auto* data) { return measured.measure(data + input.start(row)); }))
        failNonFinite();
      for (size_t i = 0; i < measures.size(); i++) {
        out[row * measures.size() + i] = measured.value(measures[i]);
        undefined[row * measures.size() + i] = measured.isUndefined(measures[i]);
      }
    }
  });
}

void fitSpectra(const Args& args, Job& job) {
  const auto given = args.array<const double>("freqs");
  const Values freqs(given.begin(), given.end());
  const size_t spectra = args.size("spectra"), width = args.size("width"), first = args.size("firstBin");
  require(freqs.size() >= 3 && first + freqs.size() <= width, "the bins lie outside the spectrum");
  for (size_t i = 0; i < freqs.size(); i++)
    require(std::isfinite(freqs[i]) && freqs[i] > (i ? freqs[i - 1] : 0),
            "the frequencies must rise from above 0");
  const PeakSettings settings{args.number("narrowest"), args.number("widest"), args.size("maxNPeaks"),
                              args.number("minPeakHeight"), args.number("peakThreshold")};
  require(settings.narrowest > 0 && settings.narrowest < settings.widest,
          "the peaks' widths are out of range");
  const auto power = args.array<const double>("data", product(spectra, width));
  const auto out = args.array<double>("out", product(spectra, 4));
  job.parallel(spectra, [&](size_t s) {
    Values levels(freqs.size());
    for (size_t i = 0; i < levels.size(); i++) {
      levels[i] = std::log10(power[s * width + first + i]);
      if (!std::isfinite(levels[i])) failNonFinite();
    }
    const auto [offset, exponent, peakFreq, peakPower] = fitAperiodic(freqs, levels, settings, job);
    std::copy_n(std::array{offset, exponent, peakFreq, peakPower}.data(), 4, &out[4 * s]);
  });
}

void sumPairs(const Args& args, Job& job) {
  const PickedRows input(args);
  const size_t length = input.times, channels = input.picks.size();
  require(input.epochs > 0, "there are no epochs");
  const PairSums pairs = pairSumsOf(args, channels);
  const Bins bins{args.size("firstBin"), args.size("bins")};
  require(length > 2 && bins.count > 0 && bins.first + bins.count <= length / 2 + 1,
          "the bins lie outside the spectrum");
  const auto sums = args.array<double>("sums", product(bins.count, pairs.size()));
  const double halfBandwidth = args.number("halfBandwidth");
  require(halfBandwidth == 0 || (halfBandwidth >= 0.5 && 2 * halfBandwidth < length),
          "the bandwidth does not fit the samples");
  const auto tapers = halfBandwidth == 0 ? hannTaper(length) : cachedTapers(length, halfBandwidth, job);
  size_t count = tapers->concentrations.size();
  while (count > 1 && tapers->concentrations[count - 1] <= 0.9) count--;
  const auto fft = cachedPlan<AnyLaneFft>(keyOf(&length, 1), length);

  const size_t groups = pairs.groups(), inEpoch = product(product(groups, count), bins.count);
  const size_t atOnce = std::min(divideUp(kSpectraBytes / sizeof(ComplexVec<double>), inEpoch), input.epochs);
  // Odd, or a row's bins would all fall into the same few sets of the cache.
  const size_t stride = atOnce * groups * count | 1;
  const Scratch<ComplexVec<double>> spectra(product(stride, bins.count));
  // The first tenth is the tapers'.
  const auto shareAt = [&](double epoch) { return 0.1 + 0.9 * epoch / input.epochs; };
  for (size_t first = 0; first < input.epochs; first += atOnce) {
    const size_t epochs = std::min(atOnce, input.epochs - first);
    job.progressUpTo(shareAt(first + epochs / 2.0));
    job.parallel(epochs * groups, [&](size_t task) {
      const RowLanes rows = input.lanes((first + task / groups) * channels + task % groups * kRowLanes);
      if (!taperedSpectra(*fft, rows, *tapers, count, bins, &spectra[task * count], stride)) failNonFinite();
    });
    job.progressUpTo(shareAt(first + epochs));
    job.parallel(bins.count, [&](size_t bin) {
      pairs.add(&spectra[bin * stride], epochs, count, &sums[bin * pairs.size()]);
    });
  }
}

void finishPairs(const Args& args, Job& job) {
  const size_t channels = args.size("channels"), bins = args.size("bins"), epochs = args.size("epochs");
  const PairSums pairs = pairSumsOf(args, channels);
  const auto sums = args.array<const double>("sums", product(bins, pairs.size()));
  const auto out = args.array<double>("out", product(product(channels, channels), bins));
  const auto isFlat = args.array<uint8_t>("isFlat", channels);
  const double sign = pairs.method == Coupling::kImaginaryCoherence ? -1 : 1;
  job.prefault(args.anyArray("out"));
  job.parallel(channels, [&](size_t i) {
    isFlat[i] = false;
    for (size_t bin = 0; bin < bins; bin++) {
      const double* own = &sums[bin * pairs.size()];
      if (!std::isfinite(pairs.power(own, i))) failNonFinite();
      isFlat[i] |= pairs.power(own, i) == 0;
      for (size_t j = 0; j <= i; j++)
        out[(i * channels + j) * bins + bin] = pairs.coupling(own, i, j, epochs);
    }
    for (size_t j = 0; j < i; j++) {
      for (size_t bin = 0; bin < bins; bin++)
        out[(j * channels + i) * bins + bin] = sign * out[(i * channels + j) * bins + bin] + 0.0;
    }
  });
}

// Welford's update of each class's means and sums of squared deviations. An epoch is the `ordinal`th of its
// class.
void sumEpochs(const Args& args, Job& job) {
  const PickedRows input(args);
  const size_t classes = args.size("classes"), channels = input.picks.size(), times = input.times;
  const std::vector<size_t> classOf = args.indices("classOf", classes), ordinals = args.sizes("ordinals");
  require(classOf.size() == input.epochs && ordinals.size() == input.epochs,
          "the labels do not fit the epochs");
  const auto means = args.array<double>("means", product(classes, product(channels, times)));
  const auto squares = args.array<double>("squares", means.size);
  job.parallel(channels, [&](size_t channel) {
    for (size_t epoch = 0; epoch < input.epochs; epoch++) {
      job.checkIn();
      const size_t at = (classOf[epoch] * channels + channel) * times;
      double *mean = &means[at], *square = &squares[at];
      const double share = 1.0 / ordinals[epoch];
      input.data.withSamples([&](const auto* data) {
        const auto* x = data + input.start(epoch * channels + channel);
        for (size_t t = 0; t < times; t++) {
          const double step = x[t] - mean[t];
          mean[t] += step * share;
          square[t] += step * (x[t] - mean[t]);
        }
      });
    }
    for (size_t k = 0; k < classes; k++) {
      const double* square = &squares[(k * channels + channel) * times];
      if (!std::all_of(square, square + times, [](double value) { return std::isfinite(value); }))
        failNonFinite();
    }
  });
}

}  // namespace exg::EXG_ISA
