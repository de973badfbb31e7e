#include "runtime/error.h"

#include <new>

namespace exg {

Failure currentFailure() noexcept {
  try {
    try {
      throw;
    } catch (const Error& error) {
      return {error.code(), error.what()};
    } catch (const std::bad_alloc&) {
      return {"EXG_LIMIT", "Could not allocate working memory. Use fewer threads or a shorter recording."};
    } catch (const std::exception& error) {
      return {"EXG_NATIVE", error.what()};
    }
  } catch (...) {
    return {"EXG_NATIVE", "Failed."};  // Short enough to need no allocation.
  }
}

void fail(const char* code, const std::string& message) { throw Error(code, message); }

void failArgument(const char* message) {
  fail("EXG_INVALID_ARGUMENT", std::string("Native code refused its arguments: ") + message + ".");
}

}  // namespace exg
