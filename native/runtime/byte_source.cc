#include "runtime/byte_source.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace exg {
namespace {

[[noreturn]] void failToRead(const std::string& path, const std::string& cause) {
  fail("EXG_IO", "Could not read " + path + ": " + cause + ".");
}

}  // namespace

ByteSource::ByteSource(const Args& args) {
  if (!args.has("path")) {
    bytes_ = args.array<const uint8_t>("bytes");
    return;
  }
  path_ = args.text("path");
  // O_NONBLOCK does nothing to a regular file, and keeps a FIFO in its place from hanging the thread.
  descriptor_ = open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor_ < 0) failToRead(path_, std::generic_category().message(errno));
}

ByteSource::~ByteSource() {
  if (descriptor_ >= 0) close(descriptor_);
}

const uint8_t* ByteSource::view(size_t offset, size_t count, Scratch<uint8_t>& buffer) const {
  if (descriptor_ < 0) {
    require(offset <= bytes_.size && count <= bytes_.size - offset, "samples lie past the end of the bytes");
    return bytes_.data + offset;
  }
  buffer = Scratch<uint8_t>(count);
  for (size_t done = 0; done < count;) {
    const ssize_t got =
        pread(descriptor_, buffer.data() + done, count - done, static_cast<off_t>(offset + done));
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) failToRead(path_, std::generic_category().message(errno));
    if (got == 0)
      failToRead(path_,
                 "it shrank since it was opened, and ends before byte " + std::to_string(offset + count));
    done += static_cast<size_t>(got);
  }
  return buffer.data();
}

}  // namespace exg
