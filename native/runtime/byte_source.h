#pragma once

#include <cstdint>
#include <string>

#include "runtime/args.h"
#include "runtime/scratch.h"

namespace exg {

// The file that a job's "path" names, or its "bytes". Files are read, never mapped: one that shrinks
// under a mapping kills the process.
class ByteSource {
 public:
  explicit ByteSource(const Args& args);
  ByteSource(const ByteSource&) = delete;
  ByteSource& operator=(const ByteSource&) = delete;
  ~ByteSource();

  // Bytes [offset, offset + count), in place or in `buffer`. Safe on several threads.
  const uint8_t* view(size_t offset, size_t count, Scratch<uint8_t>& buffer) const;

 private:
  std::string path_;
  int descriptor_ = -1;
  Span<const uint8_t> bytes_;
};

}  // namespace exg
