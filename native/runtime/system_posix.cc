#ifndef _WIN32

#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <system_error>

#include "runtime/system.h"

namespace exg {
namespace {

[[noreturn]] void failWith(int code) { throw std::system_error(code, std::generic_category()); }

struct Start {
  void (*body)(void*);
  void* argument;
};

void* runThread(void* pointer) {
  const std::unique_ptr<Start> start(static_cast<Start*>(pointer));
  start->body(start->argument);
  return nullptr;
}

// On Linux, the linker's -z nodelete does this.
void stayLoaded() {
#ifdef __APPLE__
  Dl_info self;
  if (dladdr(reinterpret_cast<void*>(&stayLoaded), &self)) dlopen(self.dli_fname, RTLD_LAZY | RTLD_NODELETE);
#endif
}

}  // namespace

int openToRead(const std::string& path) {
  // O_NONBLOCK does nothing to a regular file, and keeps a FIFO in its place from hanging the thread.
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (file < 0) failWith(errno);
  return file;
}

int openToUpdate(const std::string& path) {
  const int file = open(path.c_str(), O_RDWR | O_CLOEXEC | O_NONBLOCK);
  if (file < 0) failWith(errno);
  return file;
}

void closeFile(int file) noexcept { close(file); }

size_t readAt(int file, uint64_t offset, uint8_t* to, size_t count) {
  for (;;) {
    // macOS refuses 2 GB or more at once.
    const ssize_t got = pread(file, to, std::min(count, size_t{1} << 30), static_cast<off_t>(offset));
    if (got >= 0) return static_cast<size_t>(got);
    if (errno != EINTR) failWith(errno);
  }
}

size_t writeAt(int file, uint64_t offset, const uint8_t* from, size_t count) {
  for (;;) {
    const ssize_t put = pwrite(file, from, std::min(count, size_t{1} << 30), static_cast<off_t>(offset));
    if (put >= 0) return static_cast<size_t>(put);
    if (errno != EINTR) failWith(errno);
  }
}

void startThread(void (*body)(void*), void* argument) {
  stayLoaded();
  auto start = std::make_unique<Start>(Start{body, argument});
  pthread_attr_t settings;
  if (const int code = pthread_attr_init(&settings)) failWith(code);
  pthread_attr_setstacksize(&settings, kThreadStackBytes);
  pthread_attr_setdetachstate(&settings, PTHREAD_CREATE_DETACHED);
  pthread_t thread;
  const int code = pthread_create(&thread, &settings, runThread, start.get());
  pthread_attr_destroy(&settings);
  if (code != 0) failWith(code);
  start.release();
}

}  // namespace exg

#endif
