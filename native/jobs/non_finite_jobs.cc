#include <algorithm>
#include <cmath>

#include "jobs/table.h"
#include "kernels/strips.h"

namespace exg::EXG_ISA {
namespace {

// Calls fn(first sample, length, i) for block i of `blocks` [·, 2], which has the start and length of each in
// data.
template <typename Fn>
void forEachBlock(const Args& args, Job& job, const std::vector<size_t>& blocks, Fn&& fn) {
  const Array& data = args.samples("data");
  job.parallel(blocks.size() / 2, [&](size_t i) {
    require(blocks[2 * i] + blocks[2 * i + 1] <= data.size, "a block is out of range");
    data.withSamples([&](auto* samples) { fn(samples + blocks[2 * i], blocks[2 * i + 1], i); });
  });
}

}  // namespace

// first[i] is the index within block i of its first NaN or infinity, or -1.
void findNonFinite(const Args& args, Job& job) {
  const std::vector<size_t> blocks = args.sizes("blocks", 2);
  const auto first = args.array<double>("first", blocks.size() / 2);
  forEachBlock(args, job, blocks, [&](const auto* samples, size_t length, size_t i) {
    const size_t found = nextNonFinite(samples, 0, length);
    first[i] = found < length ? static_cast<double>(found) : -1;
  });
}

// Bridges non-finite samples in place with straight lines, held level at the ends; a block with nothing else
// becomes zeros. replaced[i] is their count in block i.
void interpolateNonFinite(const Args& args, Job& job) {
  const std::vector<size_t> blocks = args.sizes("blocks", 2);
  const auto replaced = args.array<double>("replaced", blocks.size() / 2);
  forEachBlock(args, job, blocks, [&](auto* samples, size_t length, size_t block) {
    size_t count = 0;
    for (size_t begin, end = 0; (begin = nextNonFinite(samples, end, length)) < length;
         count += end - begin) {
      for (end = begin + 1; end < length && !std::isfinite(samples[end]);) end++;
      const double left = begin > 0 ? samples[begin - 1] : end < length ? samples[end] : 0;
      const double slope = end < length ? (samples[end] - left) / static_cast<double>(end - begin + 1) : 0;
      for (size_t i = begin; i < end; i++) samples[i] = left + slope * static_cast<double>(i - begin + 1);
    }
    replaced[block] = static_cast<double>(count);
  });
}

}  // namespace exg::EXG_ISA
