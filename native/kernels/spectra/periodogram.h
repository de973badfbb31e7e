#pragma once

#include <vector>

#include "kernels/spectra/any_fft.h"
#include "kernels/spectra/row_lanes.h"
#include "runtime/job.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {

// Bins [first, first + count) of a one-sided spectrum.
struct Bins {
  size_t first, count;
};

// `count` windows of `length` samples, `step` apart, whose estimate counts `weight` times.
struct Windows {
  size_t start, length, step, count;
  double weight;
};

struct Tapers {
  size_t length;
  // A row of `length` + 1 for each taper, whose last entry goes unused: SciPy's periodic form.
  std::vector<double> values;
  std::vector<double> concentrations;

  const double* row(size_t k) const { return &values[k * (length + 1)]; }
};

// Power spectra of a row in each lane. Two windows or tapers of the same row share a transform, so that no
// channel's rounding leaks into a weaker one.
class Periodogram {
 public:
  Periodogram(const AnyLaneFft& fft, Bins bins, bool removesMean, const Job& job);

  // Clears the result. The calls that follow read `rows`, which must outlast them.
  void begin(const RowLanes& rows);

  // These add to the result. `shape` is the window, and has unit norm.
  void addMean(const Windows& windows, const double* shape);
  void addMedian(const Windows& windows, const double* shape);
  // These use the first `count` tapers on the samples from `start` on.
  void addTapered(size_t start, const Tapers& tapers, size_t count);
  void addAdaptive(size_t start, const Tapers& tapers, size_t count, size_t mostIterations);

  // Writes the result times `scale`, a row for each lane in use. Returns whether it is finite.
  bool write(double scale, double* out) const;
  // The same, of the sums over some stretches of its bins, each given by its first bin and its end.
  bool writeSums(double scale, const std::vector<size_t>& bounds, double* out) const;

 private:
  template <typename Take>
  void readCentred(size_t start, size_t length, Take take) const;
  void loadCentred(size_t start, size_t length, Lanes* to) const;
  void loadWindow(size_t start, size_t length, const double* shape, Lanes* to, size_t stride) const;
  void transformWindows(const Windows& windows, size_t first, const double* shape);
  void transformTapers(const Lanes* samples, const Tapers& tapers, size_t first, size_t count);
  double sides(size_t bin) const { return bin == 0 || 2 * bin == fft_.length() ? 1 : 2; }
  void addPair(double weight);
  void addLone(size_t start, size_t length, const double* shape, double weight);
  // The one-sided power of the real part's signal and of the imaginary part's.
  ComplexVec<double> powers(size_t bin) const;

  const AnyLaneFft& fft_;
  const RowLanes* rows_ = nullptr;
  Bins bins_;
  bool removesMean_;
  const Job& job_;
  Scratch<ComplexVec<double>> work_;
  Scratch<Lanes> result_;
};

}  // namespace exg::EXG_ISA
