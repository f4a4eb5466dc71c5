// The j-th highest of some floats that are not negative, which sort as their bits do.
#pragma once

#include <algorithm>

#include "core/kernels/kernels.hpp"
#include "core/runtime/buffer.hpp"

namespace eorank::detail {

// Overwrites the n values and their padding, and leaves the highest j last.
inline float jth_highest(u32* bits, size_t n, size_t j) {
  EORANK_ASSERT(j >= 1 && j <= n);
  n <= max_packed ? kernels().sort_packed(bits, n, bits)
                  : std::nth_element(bits, bits + n - j, bits + n);
  return bit_cast<float>(bits[n - j]);
}

}  // namespace eorank::detail
