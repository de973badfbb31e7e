#include <algorithm>
#include <cmath>

#include "kernels/strips.h"
#include "runtime/job.h"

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

}  // namespace exg::EXG_ISA
