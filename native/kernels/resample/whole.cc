#include "kernels/resample/whole.h"

#include <algorithm>

#include "runtime/plan_cache.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

// A signal that is oversampled this much equals the polynomial through its nearest eight samples, to 1e-13.
constexpr size_t kOversampling = 64, kNodes = 8;

// Lagrange's formula, at `fraction` past sample `whole` of a periodic signal.
double between(const double* signal, size_t length, size_t whole, double fraction) {
  constexpr double kScales[kNodes] = {-1. / 5040, 1. / 720, -1. / 240, 1. / 144,
                                      -1. / 144,  1. / 240, -1. / 720, 1. / 5040};
  size_t at = whole < 3 ? whole + length - 3 : whole - 3;
  double sum = 0, distances = 1;
  for (size_t node = 0; node < kNodes; node++, at = at + 1 == length ? 0 : at + 1) {
    const double distance = fraction + 3 - static_cast<double>(node);
    sum = sum * distance + signal[at] * kScales[node] * distances;
    distances *= distance;
  }
  return sum;
}

}  // namespace

void WholeResampler::resample(const Reader& padded, double centre, Sink& sink) const {
  const size_t from = spec_.paddedLength, to = spec_.resampledLength, band = std::min(from, to);
  // Far upsampling stops at a smooth length, instead of paying for a long and awkward one.
  const size_t grid = to > 2 * kOversampling * from ? smoothLength(kOversampling * from) : to;
  const Scratch<double> data(std::max(from, grid));
  for (size_t at = 0; at < from; at += kChunk) padded.read(at, std::min(kChunk, from - at), &data[at]);
  for (size_t i = 0; i < from; i++) data[i] = (data[i] - centre) / static_cast<double>(from);
  forward_.get([&] { return cachedPlan<RealFft>(keyOf(&from, 1), from); }).forward(data.data());
  if (band % 2 == 0) data[band - 1] *= to < from ? 2 : 0.5;
  std::fill(data.data() + band, data.data() + grid, 0.0);
  inverse_.get([&] { return cachedPlan<RealFft>(keyOf(&grid, 1), grid); }).inverse(data.data());

  // The next output lies `rest` / `to` past sample `whole` of the grid.
  __extension__ const auto first = static_cast<unsigned __int128>(spec_.skip % to) * grid;
  size_t whole = static_cast<size_t>(first / to), rest = static_cast<size_t>(first % to);
  double chunk[kChunk];
  for (size_t done = 0; done < spec_.outputLength; done += kChunk) {
    const size_t count = std::min(kChunk, spec_.outputLength - done);
    for (size_t i = 0; i < count; i++) {
      const double fraction = static_cast<double>(rest) / static_cast<double>(to);
      chunk[i] = (rest == 0 ? data[whole] : between(data.data(), grid, whole, fraction)) + centre;
      if ((rest += grid) < to) continue;
      rest -= to;
      if (++whole == grid) whole = 0;
    }
    sink.write(chunk, count);
  }
}

}  // namespace exg::EXG_ISA
