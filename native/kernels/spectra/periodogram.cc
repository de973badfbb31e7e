#include "kernels/spectra/periodogram.h"

#include <algorithm>
#include <cmath>

namespace exg::EXG_ISA {
namespace {

// The median of `count` exponential variables over their mean (Allen et al. 2012, appendix B).
double medianBias(size_t count) {
  double bias = 1;
  for (size_t even = 2; even < count; even += 2) bias += 1.0 / (even + 1) - 1.0 / even;
  return bias;
}

double median(double* values, size_t count) {
  double* middle = values + count / 2;
  std::nth_element(values, middle, values + count);
  return count % 2 ? *middle : (*middle + *std::max_element(values, middle)) / 2;
}

// 0 for a flat channel's 0 / 0.
EXG_INLINE Lanes ratio(Lanes a, Lanes b) { return b == 0 ? Lanes{} : a / b; }

}  // namespace

Periodogram::Periodogram(const AnyLaneFft& fft, Bins bins, bool removesMean, const Job& job)
    : fft_(fft), bins_(bins), removesMean_(removesMean), job_(job), work_(fft.room()), result_(bins.count) {}

void Periodogram::begin(const RowLanes& rows) {
  rows_ = &rows;
  std::fill_n(result_.data(), bins_.count, Lanes{});
}

template <typename Take>
EXG_INLINE void Periodogram::readCentred(size_t start, size_t length, Take take) const {
  const RowLanes rows = *rows_;
  const RowLanes::Centre centre = removesMean_ ? rows.centre(start, length) : RowLanes::Centre{};
  const Lanes level = centre.level, mean = centre.mean;
  rows.read(start, length, [=](size_t i, Lanes samples) { take(i, samples - level - mean); });
}

void Periodogram::loadCentred(size_t start, size_t length, Lanes* to) const {
  readCentred(start, length, [=](size_t i, Lanes samples) { to[i] = samples; });
}

void Periodogram::loadWindow(size_t start, size_t length, const double* shape, Lanes* to,
                             size_t stride) const {
  readCentred(start, length, [=](size_t i, Lanes samples) { to[i * stride] = samples * shape[i]; });
}

void Periodogram::transformWindows(const Windows& windows, size_t first, const double* shape) {
  job_.checkIn();
  ComplexVec<double>* work = work_.data();
  const size_t start = windows.start + first * windows.step, length = windows.length;
  const bool isPair = first + 1 < windows.count;
  std::fill(work + (isPair ? length : 0), work + fft_.length(), ComplexVec<double>{});
  loadWindow(start, length, shape, &work->r, 2);
  if (isPair) loadWindow(start + windows.step, length, shape, &work->i, 2);
  fft_.forward(work);
}

// Each taper is weighted by the root of its concentration.
void Periodogram::transformTapers(const Lanes* samples, const Tapers& tapers, size_t first, size_t count) {
  job_.checkIn();
  const size_t second = std::min(first + 1, count - 1);
  const double *a = tapers.row(first), *b = tapers.row(second);
  const double weightA = std::sqrt(tapers.concentrations[first]);
  const double weightB = second > first ? std::sqrt(tapers.concentrations[second]) : 0;
  ComplexVec<double>* work = work_.data();
  for (size_t i = 0, length = tapers.length; i < length; i++) {
    const Lanes centred = samples[i];
    work[i] = {centred * (a[i] * weightA), centred * (b[i] * weightB)};
  }
  fft_.forward(work);
}

// The two signals' powers add up to the mean power of a bin and its mirror image.
void Periodogram::addPair(double weight) {
  for (size_t i = 0, bin = bins_.first; i < bins_.count; i++, bin++) {
    const ComplexVec<double>&a = work_[bin], &b = work_[bin ? fft_.length() - bin : 0];
    result_[i] += (a.r * a.r + a.i * a.i + (b.r * b.r + b.i * b.i)) * (sides(bin) * weight / 2);
  }
}

ComplexVec<double> Periodogram::powers(size_t bin) const {
  const ComplexVec<double>&a = work_[bin], &b = work_[bin ? fft_.length() - bin : 0], sum = a + b,
        gap = a - b;
  const double scale = sides(bin) / 4;
  return {(sum.r * sum.r + gap.i * gap.i) * scale, (sum.i * sum.i + gap.r * gap.r) * scale};
}

void Periodogram::addLone(size_t start, size_t length, const double* shape, double weight) {
  job_.checkIn();
  Lanes* const samples = reinterpret_cast<Lanes*>(work_.data());
  loadWindow(start, length, shape, samples, 1);
  std::fill(samples + length, samples + fft_.length(), Lanes{});
  const RealLaneFft& fft = *fft_.real();
  fft.forward(work_.data());
  fft.addPowers(work_.data(), bins_.first, bins_.count, weight, result_.data());
}

void Periodogram::addMean(const Windows& windows, const double* shape) {
  const double weight = windows.weight / windows.count;
  for (size_t i = 0; i < windows.count; i += fft_.real() ? 1 : 2) {
    if (fft_.real()) {
      addLone(windows.start + i * windows.step, windows.length, shape, weight);
    } else {
      transformWindows(windows, i, shape);
      addPair(weight);
    }
  }
}

void Periodogram::addMedian(const Windows& windows, const double* shape) {
  const size_t count = windows.count;
  const Scratch<Lanes> all(product(bins_.count, count));
  for (size_t first = 0; first < count; first += 2) {
    transformWindows(windows, first, shape);
    for (size_t i = 0; i < bins_.count; i++) {
      const ComplexVec<double> pair = powers(bins_.first + i);
      all[i * count + first] = pair.r;
      if (first + 1 < count) all[i * count + first + 1] = pair.i;
    }
  }
  const double weight = windows.weight / medianBias(count);
  const Scratch<double> sorted(kRowLanes * count);
  for (size_t i = 0; i < bins_.count; i++) {
    job_.checkIn();
    const bool isSound =
        writeLanes(sorted.data(), count, rows_->used, count, [&](size_t j) { return all[i * count + j]; });
    for (size_t lane = 0; lane < rows_->used; lane++) {
      result_[i][lane] += isSound ? weight * median(&sorted[lane * count], count) : NAN;
    }
  }
}

void Periodogram::addTapered(size_t start, const Tapers& tapers, size_t count) {
  const Scratch<Lanes> samples(tapers.length);
  loadCentred(start, tapers.length, samples.data());
  double total = 0;
  for (size_t k = 0; k < count; k++) total += tapers.concentrations[k];
  for (size_t first = 0; first < count; first += 2) {
    transformTapers(samples.data(), tapers, first, count);
    addPair(1 / total);
  }
}

// Thomson's weights (Percival and Walden 1993, section 7.4), with MNE's variance, start and stopping rule.
void Periodogram::addAdaptive(size_t start, const Tapers& tapers, size_t count, size_t mostIterations) {
  const size_t cells = product(bins_.count, count), allBins = tapers.length / 2 + 1;
  const double* shares = tapers.concentrations.data();
  const Scratch<Lanes> samples(tapers.length), spectra(cells), weights(cells);
  loadCentred(start, tapers.length, samples.data());
  Lanes variance{};
  double total = 0;
  for (size_t k = 0; k < count; k++) total += shares[k];
  for (size_t first = 0; first < count; first += 2) {
    transformTapers(samples.data(), tapers, first, count);
    for (size_t bin = 0; bin < allBins; bin++) {
      const ComplexVec<double> pair = powers(bin);
      variance += (pair.r + pair.i) * (bin == 0 || bin + 1 == allBins ? 0.5 : 1.0);
      if (bin < bins_.first || bin >= bins_.first + bins_.count) continue;
      Lanes* cell = &spectra[(bin - bins_.first) * count + first];
      cell[0] = pair.r;
      if (first + 1 < count) cell[1] = pair.i;
    }
  }
  variance /= 2 * total * allBins;

  std::fill_n(weights.data(), cells, Lanes{});
  const Scratch<Lanes> estimate(bins_.count), next(bins_.count);
  for (size_t i = 0; i < bins_.count; i++) {
    estimate[i] = (spectra[i * count] + spectra[i * count + 1]) / (shares[0] + shares[1]);
  }
  Lanes moving = splat(1.0);
  for (size_t pass = 0; pass < mostIterations && sumLanes(moving) > 0; pass++) {
    job_.checkIn();
    Lanes worst{};
    for (size_t i = 0; i < bins_.count; i++) {
      Lanes change{}, power{}, norm{};
      for (size_t k = 0, cell = i * count; k < count; k++, cell++) {
        const Lanes weight = ratio(estimate[i], shares[k] * estimate[i] + (1 - shares[k]) * variance);
        const Lanes step = weight - weights[cell];
        weights[cell] = weight;
        change += step * step * shares[k];
        power += weight * weight * spectra[cell];
        norm += weight * weight * shares[k];
      }
      worst = larger(change, worst);
      next[i] = ratio(power, norm);
    }
    moving = worst < 1e-10 * count ? Lanes{} : moving;
    for (size_t i = 0; i < bins_.count; i++) estimate[i] = moving > 0 ? next[i] : estimate[i];
  }
  for (size_t i = 0; i < bins_.count; i++) result_[i] += estimate[i];
}

bool Periodogram::write(double scale, double* out) const {
  return writeLanes(out, bins_.count, rows_->used, bins_.count, [&](size_t i) { return result_[i] * scale; });
}

bool Periodogram::writeSums(double scale, const std::vector<size_t>& bounds, double* out) const {
  const size_t count = bounds.size() / 2;
  return writeLanes(out, count, rows_->used, count, [&](size_t i) {
    // It stays 0, unless the samples are not finite.
    Lanes even = bins_.count > 0 ? result_[0] * 0.0 : Lanes{}, odd{};
    size_t bin = bounds[2 * i];
    for (const size_t end = bounds[2 * i + 1]; bin + 1 < end; bin += 2)
      even += result_[bin], odd += result_[bin + 1];
    if (bin < bounds[2 * i + 1]) even += result_[bin];
    return (even + odd) * scale;
  });
}

}  // namespace exg::EXG_ISA
