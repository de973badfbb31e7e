#pragma once

#include <vector>

#include "kernels/fft.h"
#include "kernels/signal.h"

namespace exg::EXG_ISA {

// The weight of bins ±min(from, to) / 2 when a spectrum of `from` points becomes one of `to`, as MNE has it.
inline double nyquistWeight(size_t from, size_t to) { return to < from ? 1 : to > from ? 0.5 : 0.25; }

// Band-limits a long periodic signal and puts it on a new grid, with transforms that each fit the cache.
//
// The signal is a matrix, read row by row (Bailey's four-step transform). Its columns are transformed; each
// row is then twiddled, transformed, cut or padded to the new width, transformed back and twiddled; last, the
// columns go back. Where the wanted length is awkward, the grid is a smooth, finer one, prepared for the
// Interpolator.
//
// Memory is in strips: each holds 2 × lanes columns of every row, as the two parts of complex vectors.
template <typename T>
class SpectralGrid {
 public:
  static constexpr size_t kStrip = 2 * kLanes<T>;

  static bool canTransform(size_t from);

  SpectralGrid(size_t from, size_t to);

  // The grid's length; if it is not `to`, the samples are for the Interpolator.
  size_t length() const { return rows_ * output_.fft.length(); }
  // The complex vectors of working memory that the calls below need.
  size_t storageSize() const;
  size_t bytes() const { return input_.bytes() + output_.bytes() + columnFft_.bytes(); }

  // Takes `from` samples less `centre`, and returns their largest magnitude.
  double fill(const Source& source, double centre, ComplexVec<T>* storage) const;
  void transform(ComplexVec<T>* storage) const;
  // Copies the samples of `strips` strips' widths from sample `first` × kStrip on, wrapping round.
  void read(const ComplexVec<T>* storage, size_t first, size_t strips, T* out) const;

 private:
  // The row transform of one width. Twiddle (row, column) is coarse[row, column / lanes] × fine[row][lane].
  struct Side {
    Side(size_t rows, size_t width);
    size_t strips() const { return fft.length() / kStrip; }
    size_t bytes() const {
      return coarse.size() * sizeof(coarse[0]) + fine.size() * sizeof(fine[0]) + fft.bytes();
    }

    LaneFft<T> fft;
    std::vector<Complex<T>> coarse;
    std::vector<ComplexVec<T>> fine;
  };

  // One more than the rows, so that strips don't start on the same cache set.
  size_t pitch() const { return rows_ + 1; }
  void gatherRows(const ComplexVec<T>* storage, size_t first, ComplexVec<T>* row) const;
  void cutSpectrum(size_t first, const ComplexVec<T>* spectrum, ComplexVec<T>* cut) const;
  void scatterRows(const ComplexVec<T>* row, size_t first, ComplexVec<T>* storage) const;

  size_t from_, to_, rows_;
  LaneFft<T> columnFft_;
  Side input_, output_;
};

}  // namespace exg::EXG_ISA
