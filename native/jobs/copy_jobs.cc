#include <algorithm>
#include <cstring>

#include "jobs/row_input.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kTaskSamples = 1 << 16;

}  // namespace

// blocks is [·, 3]: where in data, where in out, how many. Without data, the blocks of out become zeros.
void copyBlocks(const Args& args, Job& job) {
  const Array& target = args.samples("out");
  const std::vector<size_t> blocks = args.sizes("blocks", 3);
  if (args.flag("fresh")) job.prefault(target);
  target.withSamples([&](auto* out) {
    using T = std::remove_pointer_t<decltype(out)>;
    const bool zeroes = !args.has("data");
    const auto data = zeroes ? Span<const T>{} : args.array<const T>("data");
    job.parallel(blocks.size() / 3, [&](size_t i) {
      const size_t from = blocks[3 * i], to = blocks[3 * i + 1], count = blocks[3 * i + 2];
      require(to + count <= target.size && (zeroes || from + count <= data.size), "a block is out of range");
      if (zeroes) {
        std::fill_n(out + to, count, T(0));
      } else if (count > 0) {
        std::memmove(out + to, data.data + from, count * sizeof(T));
      }
    });
  });
}

// out [starts, rows, window] gets the windows of `rows` of data [·, times] that begin at `starts`.
void cutWindows(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const size_t times = args.size("times"), window = args.size("window");
  require(times > 0 && window > 0, "a window must have samples");
  const std::vector<size_t> rows = args.indices("rows", data.size / times), starts = args.sizes("starts");
  for (const size_t start : starts) require(start + window <= times, "a window does not fit the recording");
  const size_t windows = product(starts.size(), rows.size());
  data.withSamples([&](auto* in) {
    const auto out = args.array<std::remove_pointer_t<decltype(in)>>("out", product(windows, window));
    job.prefault(args.samples("out"));
    job.parallelRanges(windows, kTaskSamples / window, [&](size_t first, size_t count) {
      for (size_t i = first; i < first + count; i++) {
        std::copy_n(in + rows[i % rows.size()] * times + starts[i / rows.size()], window,
                    out.data + i * window);
      }
    });
  });
}

}  // namespace exg::EXG_ISA
