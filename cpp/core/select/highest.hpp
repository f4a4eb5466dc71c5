// The j-th highest of some floats that are not negative, which sort as their bits do.
#pragma once

#include <algorithm>

#include "core/kernels/kernels.hpp"
#include "core/runtime/buffer.hpp"

namespace eorank::detail {

// Floats of either sign as integers that sort as they do, with -0 as 0, and back.
EORANK_INLINE u32 as_key(float value) {
  const u32 bits = bit_cast<u32>(value + 0.0f);
  return bits ^ (-(bits >> 31) | 1u << 31);  // no branch, since signs are hard to foresee
}
EORANK_INLINE float as_value(u32 key) { return bit_cast<float>(key >> 31 ? key << 1 >> 1 : ~key); }

// Overwrites the n values and their padding, and leaves the highest j last.
inline float jth_highest(u32* bits, size_t n, size_t j) {
  EORANK_ASSERT(j >= 1 && j <= n);
  n <= max_packed ? kernels().sort_packed(bits, n, bits)
                  : std::nth_element(bits, bits + n - j, bits + n);
  return bit_cast<float>(bits[n - j]);
}

}  // namespace eorank::detail
