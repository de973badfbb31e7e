#pragma once

#include <stdexcept>
#include <string>

namespace exg {

// A failure with one of ExgError's codes.
class Error : public std::runtime_error {
 public:
  Error(const char* code, const std::string& message) : std::runtime_error(message), code_(code) {}
  const char* code() const { return code_; }

 private:
  const char* code_;
};

struct Failure {
  const char* code = nullptr;  // Null for success.
  std::string message;
};

// Describes the exception being handled. Call it inside a catch block.
Failure currentFailure() noexcept;

[[noreturn]] void fail(const char* code, const std::string& message);
[[noreturn]] void failArgument(const char* message);

inline void require(bool holds, const char* message) {
  if (!holds) failArgument(message);
}

// a × b, for lengths that came from outside.
inline size_t product(size_t a, size_t b) {
  size_t result;
  require(!__builtin_mul_overflow(a, b, &result), "a length overflows");
  return result;
}

}  // namespace exg
