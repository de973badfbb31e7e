// ZapLine (de Cheveigné 2020); see lib/steps/zapline.

#include <algorithm>
#include <cmath>

#include "jobs/cleaning_jobs.h"
#include "jobs/row_input.h"
#include "kernels/simd.h"
#include "kernels/strips.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kBlock = 1024;

// A signal less its mean over the last period of the mains, which need not be whole samples.
class Ripple {
 public:
  explicit Ripple(double period) : period_(period) {
    require(period >= 2 && period <= 1e6, "the period is out of range");
    whole_ = static_cast<size_t>(period);
  }

  // Writes samples [first, first + count) of the ripple of x, which has `length`. The first period has no
  // past, and takes the mean of the first whole one. Each sum has one order, wherever the blocks are cut.
  void write(const double* x, size_t length, size_t first, size_t count, double* __restrict out) const {
    if (length <= whole_) return void(std::fill_n(out, count, 0.0));
    const size_t early = first < whole_ ? std::min(whole_ - first, count) : 0;
    if (early > 0) {
      double later;
      write(x, length, whole_, 1, &later);
      for (size_t i = 0; i < early; i++) out[i] = x[first + i] - x[whole_] + later;
    }
    if (early == count) return;
    const double* now = x + first + early;
    out += early, count -= early;
    const double part = period_ - static_cast<double>(whole_), gain = 1 / period_;
    // As differences, so that an offset costs no digits and a flat signal has no ripple.
    const double* oldest = now - whole_;
    for (size_t i = 0; i < count; i++) out[i] = part * (now[i] - oldest[i]);
    for (size_t lag = 1; lag < whole_; lag++) {
      const double* past = now - lag;
      for (size_t i = 0; i < count; i++) out[i] += now[i] - past[i];
    }
    for (size_t i = 0; i < count; i++) out[i] *= gain;
  }

 private:
  double period_;
  size_t whole_;
};

}  // namespace

// `lines` [rows, frames, waves] gets the products of the ripple of `data` [rows, times] with each of `waves`
// [·, 2 × hop], in frames that lie `hop` apart. `ripple` gets what the frames cover, faded in and out by
// `fade` [hop], and zeros after it.
void splitMains(const Args& args, Job& job) {
  const auto fade = args.array<const double>("fade");
  const size_t times = args.size("times"), hop = fade.size, window = 2 * hop;
  require(window > 0 && window <= times, "the window is out of range");
  const auto data = args.array<const double>("data"), waves = args.array<const double>("waves");
  require(data.size % times == 0 && waves.size % window == 0, "the samples are not whole rows");
  const size_t rows = data.size / times, count = waves.size / window, frames = (times - window) / hop + 1;
  const auto out = args.array<double>("ripple", data.size);
  require(!args.anyArray("ripple").overlaps(args.anyArray("data")), "the result overlaps the samples");
  const auto lines = args.array<double>("lines", product(product(rows, frames), count));
  const Ripple ripple(args.number("period"));
  job.parallel(rows, [&](size_t row) {
    const double* in = &data[row * times];
    double* own = &out[row * times];
    if (nextNonFinite(in, 0, times) < times) failNonFinite();
    for (size_t at = 0; at < times; at += kBlock) {
      job.checkIn();
      ripple.write(in, times, at, std::min(kBlock, times - at), own + at);
    }
    for (size_t frame = 0; frame < frames; frame++) {
      job.checkIn();
      for (size_t k = 0; k < count; k++)
        lines[(row * frames + frame) * count + k] = dot(own + frame * hop, &waves[k * window], window);
    }
    const size_t end = (frames + 1) * hop;
    for (size_t i = 0; i < hop; i++) own[i] *= fade[i], own[end - 1 - i] *= fade[i];
    std::fill(own + end, own + times, 0.0);
  });
}

// Takes `patterns` × the ripple of (`filters` × data) off the `rows` of `data` [·, times], in each of
// `segments` [·, 2]. Both matrices are [components, rows]. Nothing is written unless all is finite.
void removeMains(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t times = args.size("times");
  require(times > 0 && data.size % times == 0, "the samples are not whole rows");
  const std::vector<size_t> rows = args.indices("rows", data.size / times),
                            segments = args.sizes("segments", 2);
  const auto filters = args.array<const double>("filters");
  const auto patterns = args.array<const double>("patterns", filters.size);
  require(!rows.empty() && filters.size % rows.size() == 0, "the filters are not whole rows");
  const size_t components = filters.size / rows.size();
  require(components <= rows.size(), "there are more components than rows");
  const Ripple ripple(args.number("period"));
  struct Block {
    size_t start, length, first, count;  // The segment, and the block within it.
  };
  std::vector<Block> blocks;
  for (size_t i = 0, end = 0; i < segments.size(); i += 2) {
    const size_t start = segments[i], length = segments[i + 1];
    require(start >= end && start + length <= times, "a segment is out of range");
    end = start + length;
    for (size_t at = 0; at < length; at += kBlock)
      blocks.push_back({start, length, at, std::min(kBlock, length - at)});
  }
  const Scratch<double> sources(product(components, times));
  data.withSamples([&](auto* samples) {
    using T = std::remove_pointer_t<decltype(samples)>;
    job.progressUpTo(0.5);
    job.parallel(blocks.size(), [&](size_t b) {
      const size_t at = blocks[b].start + blocks[b].first, count = blocks[b].count;
      for (size_t k = 0; k < components; k++) {
        job.checkIn();
        double* __restrict sum = &sources[k * times + at];
        std::fill_n(sum, count, 0.0);
        for (size_t c = 0; c < rows.size(); c++) {
          const T* in = samples + rows[c] * times + at;
          const double weight = filters[k * rows.size() + c];
          for (size_t i = 0; i < count; i++) sum[i] += weight * in[i];
        }
        if (nextNonFinite(sum, 0, count) < count) failNonFinite();
      }
    });
    job.progressUpTo(1);
    job.parallel(blocks.size(), [&](size_t b) {
      const auto [start, length, first, count] = blocks[b];
      const Scratch<double> hum(components * kBlock);
      for (size_t k = 0; k < components; k++) {
        job.checkIn();
        ripple.write(&sources[k * times + start], length, first, count, &hum[k * kBlock]);
      }
      double sum[kBlock];
      for (size_t c = 0; c < rows.size(); c++) {
        T* row = samples + rows[c] * times + start + first;
        std::copy_n(row, count, sum);
        for (size_t k = 0; k < components; k++) {
          const double weight = patterns[k * rows.size() + c], *own = &hum[k * kBlock];
          for (size_t i = 0; i < count; i++) sum[i] -= weight * own[i];
        }
        std::copy_n(sum, count, row);
      }
    });
  });
}

}  // namespace exg::EXG_ISA
