// lib/native/decode.ts describes the arguments.

#include <algorithm>

#include "runtime/byte_source.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {

void gatherBytes(const Args& args, Job& job) {
  constexpr size_t kPerTask = 128, kLargestOffset = size_t{1} << 53;
  const size_t position = args.size("position"), stride = args.size("stride"), count = args.size("count"),
               width = args.size("width");
  const auto out = args.array<uint8_t>("out", product(count, width));
  require(width > 0 && product(count, stride) < kLargestOffset, "the pieces are empty or too far apart");
  const ByteSource source(args);
  job.parallel((count + kPerTask - 1) / kPerTask, [&](size_t task) {
    Scratch<uint8_t> buffer;
    for (size_t i = task * kPerTask; i < std::min(count, (task + 1) * kPerTask); i++)
      std::copy_n(source.view(position + i * stride, width, buffer), width, out.data + i * width);
  });
}

}  // namespace exg::EXG_ISA
