// The floating-point mode that every result assumes: round to nearest, keep subnormal numbers, and
// trap nothing. Each thread has a mode of its own, which any library in the process may have set.
#pragma once

#include "core/runtime/platform.hpp"

namespace eorank::detail {

// Returns the mode that it found. Reading a mode takes a cycle or two, and writing one many more.
EORANK_INLINE FloatMode enter_standard_floats() {
  const FloatMode found = float_mode();
  if (EORANK_UNLIKELY(found != standard_form(found))) set_float_mode(standard_form(found));
  return found;
}

// Holds this thread in the standard mode while it lives. Every entry point starts with one.
class StandardFloats {
 public:
  StandardFloats() = default;
  StandardFloats(const StandardFloats&) = delete;
  ~StandardFloats() {
    if (EORANK_UNLIKELY(found_ != standard_form(found_))) set_float_mode(found_);
  }

 private:
  const FloatMode found_ = enter_standard_floats();
};

}  // namespace eorank::detail
