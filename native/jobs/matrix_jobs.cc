// lib/native/matrix.ts describes the arguments.

#include <algorithm>

#include "jobs/row_input.h"
#include "kernels/linalg.h"
#include "kernels/mixer.h"
#include "kernels/strips.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

MatrixView matrixOf(const Args& matrix) {
  const size_t rows = matrix.size("rows"), columns = matrix.size("columns");
  return {matrix.array<const double>("data", product(rows, columns)).data, rows, columns, columns,
          matrix.flag("transposed")};
}

}  // namespace

void multiplyMatrices(const Args& args, Job& job) {
  const MatrixView a = matrixOf(args.record("a")), b = matrixOf(args.record("b"));
  require(a.width() == b.height(), "the matrices do not fit together");
  const auto out = args.array<double>("out", product(a.height(), b.width()));
  if (out.size == 0) return;
  job.parallelRanges(a.height(), 192, [&](size_t first, size_t count) {
    MatrixView part = a;
    part.data += a.isTransposed ? first : first * a.stride;
    (a.isTransposed ? part.columns : part.rows) = count;
    multiply(part, b, &out[first * b.width()]);
  });
}

void decomposeSymmetric(const Args& args, Job&) {
  const auto values = args.array<double>("values");
  const size_t cells = product(values.size, values.size);
  eigenSymmetric(args.array<const double>("matrix", cells).data, values.size, values.data,
                 args.array<double>("vectors", cells).data);
}

void mixRows(const Args& args, Job& job) {
  const Array &data = args.samples("data"), &target = args.samples("out");
  const size_t epochs = args.size("epochs"), times = args.size("times");
  if (epochs == 0 || times == 0) return;
  const size_t span = product(epochs, times), inRows = data.size / span, allOutRows = target.size / span;
  require(data.size % span == 0 && target.size % span == 0, "the samples are not whole rows");
  const std::vector<size_t> rows = args.indices("rows", inRows);
  const auto matrix = args.array<const double>("matrix");
  require(!rows.empty() && matrix.size % rows.size() == 0, "the matrix does not fit the rows");
  const size_t channels = rows.size(), height = matrix.size / channels,
               group = args.flag("magnitude") ? 3 : 1;
  const std::vector<size_t> outRows =
      args.has("outRows") ? args.indices("outRows", allOutRows) : std::vector<size_t>();
  require(height == group * (args.has("outRows") ? outRows.size() : allOutRows),
          "the matrix does not fit the output");
  const double* bias = args.has("bias") ? args.array<const double>("bias", height).data : nullptr;

  // A stretch's panels, and a block of the matrix, each take about a quarter of the second cache.
  const size_t stretch = roundUp(std::clamp<size_t>(16384 / channels, 1, 1024), kPanel);
  const std::vector<size_t> segments = args.sizes("segments", 2);
  std::vector<std::pair<size_t, size_t>> pieces;
  for (size_t i = 0; i < segments.size(); i += 2) {
    const size_t end = segments[i] + segments[i + 1];
    require(end <= times, "a segment does not fit the recording");
    for (size_t at = segments[i]; at < end; at += stretch)
      pieces.emplace_back(at, std::min(stretch, end - at));
  }
  const size_t stretches = pieces.size();
  const size_t block = 3 * std::max<size_t>(16384 / channels / 3, 8);
  // In place, one task must write all rows, since it alone has read its stretch.
  const size_t band = data.overlaps(target) ? std::max<size_t>(height, 1) : 8 * block,
               bands = divideUp(height, band);
  if (args.flag("fresh")) job.prefault(target);
  job.parallel(product(product(epochs, stretches), bands), [&](size_t task) {
    const size_t start = pieces[task % stretches].first, count = pieces[task % stretches].second;
    const size_t epoch = task / stretches / bands, firstRow = task / stretches % bands * band;
    const Scratch<double> panels(channels * stretch);
    data.withSamples([&](const auto* in) {
      for (size_t c = 0; c < channels; c++) {
        if (!packChannel(in + (epoch * inRows + rows[c]) * times + start, count, c, channels, panels.data()))
          failNonFinite();
      }
    });
    target.withSamples([&](auto* out) {
      std::vector<decltype(out)> results(block);
      for (size_t row = firstRow; row < std::min(firstRow + band, height); row += block) {
        const Mix mix{&matrix[row * channels], bias ? bias + row : nullptr, std::min(block, height - row),
                      channels, group == 3};
        for (size_t i = 0, at = row / group; i < mix.rows / group; i++, at++) {
          results[i] = out + (epoch * allOutRows + (outRows.empty() ? at : outRows[at])) * times;
        }
        mixPanels(mix, panels.data(), count, results.data(), start);
      }
    });
  });
}

// Rows `outRows` of out become matrix × `rows` of data, both [·, times]. The few results wait in scratch
// until all are known to be finite, so out may be data and needs no check beforehand.
void replaceRows(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t times = args.size("times");
  require(times > 0 && data.size % times == 0, "the samples are not whole rows");
  const std::vector<size_t> rows = args.indices("rows", data.size / times),
                            outRows = args.indices("outRows", data.size / times);
  require(!rows.empty() && !outRows.empty() && outRows.size() <= kFewRows,
          "there are too few rows or too many");
  const Mix mix{args.array<const double>("matrix", product(outRows.size(), rows.size())).data, nullptr,
                outRows.size(), rows.size(), false};
  data.withSamples([&](auto* in) {
    using T = std::remove_pointer_t<decltype(in)>;
    T* const out = args.array<T>("out", data.size).data;
    std::vector<const T*> channels;
    for (const size_t row : rows) channels.push_back(in + row * times);
    const Scratch<T> results(product(mix.rows, times));
    job.progressUpTo(0.9);
    job.parallelRanges(times, 8 * kUnpackedStretch, [&](size_t first, size_t length) {
      const Scratch<double> sums(mix.rows * kUnpackedStretch);
      for (size_t at = first; at < first + length; at += kUnpackedStretch) {
        const size_t count = std::min(kUnpackedStretch, first + length - at);
        mixUnpacked(mix, channels.data(), at, count, sums.data());
        for (size_t r = 0; r < mix.rows; r++) {
          std::copy_n(&sums[r * kUnpackedStretch], count, &results[r * times + at]);
          if (nextNonFinite(&results[r * times + at], 0, count) < count) failNonFinite();
        }
      }
    });
    job.parallelRanges(times, 32 * kUnpackedStretch, [&](size_t at, size_t count) {
      for (size_t r = 0; r < mix.rows; r++)
        std::copy_n(&results[r * times + at], count, out + outRows[r] * times + at);
    });
  });
}

}  // namespace exg::EXG_ISA
