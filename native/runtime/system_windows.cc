#ifdef _WIN32

#include <windows.h>

#include <algorithm>
#include <memory>
#include <system_error>

#include "runtime/system.h"

namespace exg {
namespace {

// Windows' own messages come in the user's language and code page, so the usual causes get the C library's.
[[noreturn]] void failWithLastError() {
  const DWORD code = GetLastError();
  const auto as = [](std::errc cause) { return std::system_error(std::make_error_code(cause)); };
  switch (code) {
    case ERROR_FILE_NOT_FOUND:
    case ERROR_PATH_NOT_FOUND:
    case ERROR_INVALID_NAME:
      throw as(std::errc::no_such_file_or_directory);
    case ERROR_ACCESS_DENIED:
      throw as(std::errc::permission_denied);
    case ERROR_SHARING_VIOLATION:
    case ERROR_LOCK_VIOLATION:
      throw as(std::errc::device_or_resource_busy);
    default:
      throw std::system_error(static_cast<int>(code), std::system_category());
  }
}

std::wstring widen(const std::string& text) {
  std::wstring wide(text.size(), L'\0');
  const int size = static_cast<int>(text.size());
  wide.resize(MultiByteToWideChar(CP_UTF8, 0, text.data(), size, wide.data(), size));
  return wide;
}

// Absolute and after \\?\, which lifts the limit of 260 characters, as Node does for its own calls.
std::wstring longPath(const std::string& path) {
  const std::wstring given = widen(path);
  if (given.rfind(LR"(\\?\)", 0) == 0) return given;
  std::wstring full(GetFullPathNameW(given.c_str(), 0, nullptr, nullptr), L'\0');
  const DWORD length = GetFullPathNameW(given.c_str(), static_cast<DWORD>(full.size()), full.data(), nullptr);
  if (length == 0 || length >= full.size()) return given;
  full.resize(length);
  if (full.rfind(LR"(\\.\)", 0) == 0 || full.rfind(LR"(\\?\)", 0) == 0) return full;
  return full.rfind(LR"(\\)", 0) == 0 ? LR"(\\?\UNC)" + full.substr(1) : LR"(\\?\)" + full;
}

struct Start {
  void (*body)(void*);
  void* argument;
};

DWORD WINAPI runThread(void* pointer) {
  const std::unique_ptr<Start> start(static_cast<Start*>(pointer));
  start->body(start->argument);
  return 0;
}

void stayLoaded() {
  HMODULE self;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<LPCWSTR>(&stayLoaded), &self);
}

}  // namespace

// Only the low 32 bits of a handle count, so that 32-bit programs can share it.
static int openFile(const std::string& path, DWORD access) {
  const std::wstring name = longPath(path);
  const HANDLE file =
      CreateFileW(name.c_str(), access, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, nullptr,
                  OPEN_EXISTING, FILE_ATTRIBUTE_NORMAL, nullptr);
  if (file == INVALID_HANDLE_VALUE) failWithLastError();
  return HandleToLong(file);
}

int openToRead(const std::string& path) { return openFile(path, GENERIC_READ); }

int openToUpdate(const std::string& path) { return openFile(path, GENERIC_READ | GENERIC_WRITE); }

static OVERLAPPED positionAt(uint64_t offset) {
  OVERLAPPED position{};
  position.Offset = static_cast<DWORD>(offset);
  position.OffsetHigh = static_cast<DWORD>(offset >> 32);
  return position;
}

void closeFile(int file) noexcept { CloseHandle(LongToHandle(file)); }

size_t readAt(int file, uint64_t offset, uint8_t* to, size_t count) {
  OVERLAPPED position = positionAt(offset);
  DWORD got = 0;
  const auto wanted = static_cast<DWORD>(std::min(count, size_t{1} << 30));
  if (!ReadFile(LongToHandle(file), to, wanted, &got, &position) && GetLastError() != ERROR_HANDLE_EOF) {
    failWithLastError();
  }
  return got;
}

size_t writeAt(int file, uint64_t offset, const uint8_t* from, size_t count) {
  OVERLAPPED position = positionAt(offset);
  DWORD put = 0;
  const auto given = static_cast<DWORD>(std::min(count, size_t{1} << 30));
  if (!WriteFile(LongToHandle(file), from, given, &put, &position)) failWithLastError();
  return put;
}

void startThread(void (*body)(void*), void* argument) {
  stayLoaded();
  auto start = std::make_unique<Start>(Start{body, argument});
  const HANDLE thread = CreateThread(nullptr, kThreadStackBytes, runThread, start.get(),
                                     STACK_SIZE_PARAM_IS_A_RESERVATION, nullptr);
  if (!thread) failWithLastError();
  start.release();
  CloseHandle(thread);
}

}  // namespace exg

#endif
