// WFDB's formats 8, 310 and 311, from signal(5). lib/native/unpack.ts describes the arguments.

#include <cstring>
#include <vector>

#include "runtime/byte_source.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// Three 10-bit samples share four bytes. The last group may have only the bytes that its samples need.
void unpack10(const uint8_t* bytes, size_t size, bool is310, size_t count, double* out) {
  for (size_t i = 0, at = 0; i < count; at += 4) {
    uint32_t word = 0;
    std::memcpy(&word, bytes + at, size - at < 4 ? size - at : 4);
    const uint32_t group[] = {is310 ? word >> 1 : word, is310 ? word >> 17 : word >> 10,
                              is310 ? (word >> 11 & 31) | (word >> 27 << 5) : word >> 20};
    for (size_t k = 0; k < 3 && i < count; k++) out[i++] = static_cast<int>((group[k] & 1023) ^ 512) - 512;
  }
}

}  // namespace

void unpackSamples(const Args& args, Job& job) {
  const size_t format = args.size("format"), byteOffset = args.size("byteOffset");
  require(format == 8 || format == 310 || format == 311, "unknown packed format");
  const auto out = args.array<double>("out");
  const auto initial = args.array<const double>("initial");
  const std::vector<size_t> owners = args.indices("owners", initial.size);
  require(!owners.empty(), "a frame is empty");
  if (out.size == 0) return;
  const size_t left = out.size % 3, tail = left == 0 ? 0 : format == 310 ? 2 * left : left + 1;
  const size_t size = format == 8 ? out.size : out.size / 3 * 4 + tail;
  const ByteSource source(args);
  job.parallel(1, [&](size_t) {
    Scratch<uint8_t> buffer;
    const uint8_t* bytes = source.view(byteOffset, size, buffer);
    if (format != 8) return unpack10(bytes, size, format == 310, out.size, out.data);
    std::vector<double> values(initial.data, initial.data + initial.size);
    for (size_t i = 0, place = 0; i < out.size; i++) {
      out.data[i] = values[owners[place]] += static_cast<int8_t>(bytes[i]);
      if (++place == owners.size()) place = 0;
    }
  });
}

}  // namespace exg::EXG_ISA
