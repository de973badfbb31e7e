#include "runtime/byte_source.h"

#include <system_error>

#include "runtime/system.h"

namespace exg {
namespace {

[[noreturn]] void failToRead(const std::string& path, const std::string& cause) {
  fail("EXG_IO", "Could not read " + path + ": " + cause + ".");
}

[[noreturn]] void failToRead(const std::string& path, const std::system_error& error) {
  const std::error_code code = error.code();
  const bool isStandard = code.category() == std::generic_category();
  failToRead(path, isStandard ? code.message() : "system error " + std::to_string(code.value()));
}

}  // namespace

ByteSource::ByteSource(const Args& args) {
  if (!args.has("path")) {
    bytes_ = args.array<const uint8_t>("bytes");
    return;
  }
  path_ = args.text("path");
  try {
    descriptor_ = openToRead(path_);
  } catch (const std::system_error& error) {
    failToRead(path_, error);
  }
}

ByteSource::~ByteSource() {
  if (descriptor_ >= 0) closeFile(descriptor_);
}

const uint8_t* ByteSource::view(size_t offset, size_t count, Scratch<uint8_t>& buffer) const {
  if (descriptor_ < 0) {
    require(offset <= bytes_.size && count <= bytes_.size - offset, "samples lie past the end of the bytes");
    return bytes_.data + offset;
  }
  buffer = Scratch<uint8_t>(count);
  for (size_t done = 0; done < count;) {
    size_t got = 0;
    try {
      got = readAt(descriptor_, offset + done, buffer.data() + done, count - done);
    } catch (const std::system_error& error) {
      failToRead(path_, error);
    }
    if (got == 0)
      failToRead(path_,
                 "it shrank since it was opened, and ends before byte " + std::to_string(offset + count));
    done += got;
  }
  return buffer.data();
}

}  // namespace exg
