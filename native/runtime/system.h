#pragma once

// Files and threads, as system_posix.cc and system_windows.cc provide them. Failures throw std::system_error.

#include <cstddef>
#include <cstdint>
#include <string>

namespace exg {

// `path` is UTF-8. The result is never negative. Others may write, rename and delete the file meanwhile.
int openToRead(const std::string& path);
int openToUpdate(const std::string& path);
void closeFile(int file) noexcept;

// Reads up to `count` bytes, and none only at the file's end. Safe on several threads.
size_t readAt(int file, uint64_t offset, uint8_t* to, size_t count);
// Writes up to `count` bytes. Safe on several threads.
size_t writeAt(int file, uint64_t offset, const uint8_t* from, size_t count);

// The default is 128 kB with musl and 512 kB on macOS, and Eigen puts several blocks of 128 kB on the stack.
constexpr size_t kThreadStackBytes = size_t{8} << 20;

// Starts a detached thread, and keeps the addon loaded from then on: the thread may outlive a worker that
// loaded it.
void startThread(void (*body)(void*), void* argument);

}  // namespace exg
