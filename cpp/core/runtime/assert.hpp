// Invariants that are stated in the code, and checked in every build with a sanitizer, or with
// EORANK_ASSERTS defined.
//
// They must hold for any input, even one that another thread changes during the call. What can be
// wrong with the input is refused by an exception instead.
#pragma once

#include <cstdio>
#include <cstdlib>

#include "core/runtime/platform.hpp"

#if defined(EORANK_ASSERTS) || defined(EORANK_SANITIZED)
#define EORANK_ASSERT(...) \
  ((__VA_ARGS__) ? void() : ::eorank::detail::fail_assertion(#__VA_ARGS__, __FILE__, __LINE__))
#else
#define EORANK_ASSERT(...) (false && (__VA_ARGS__) ? void() : void())  // so that it still compiles
#endif

namespace eorank::detail {

// Static, so that no copy built for wide vectors can be linked into portable code.
[[noreturn]] static inline void fail_assertion(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: eorank's invariant does not hold: %s\n", file, line, condition);
  std::abort();
}

}  // namespace eorank::detail
