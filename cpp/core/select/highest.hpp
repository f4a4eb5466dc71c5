// The j-th highest of some floats that are not negative, which sort as their bits do.
#pragma once

#include <algorithm>

#include "core/kernels/kernels.hpp"
#include "core/runtime/buffer.hpp"
#include "core/runtime/interrupt.hpp"

namespace eorank::detail {

// Overwrites the n values and their padding, and leaves the highest j last.
inline float jth_highest(u32* bits, size_t n, size_t j) {
  n <= max_packed ? kernels().sort_packed(bits, n, bits)
                  : std::nth_element(bits, bits + n - j, bits + n);
  return bit_cast<float>(bits[n - j]);
}

// The same among the value(i) for i below n, in little memory. It is 0 if fewer are above that.
template <class Value>
float jth_highest_of(size_t n, size_t j, Buffer<u32>& room, Value value) {
  const size_t limit = std::min(n, 2 * j + block_size);
  u32* const held = room.reserve(limit + 1 + packed_padding);
  size_t size = 0;
  u32 least = 0;
  for (size_t i = 0; i < n; ++i) {
    checkpoint_at(i);
    if (size == limit) {
      least = bit_cast<u32>(jth_highest(held, size, j));
      std::copy_n(held + size - j, j, held);
      size = j;
    }
    held[size] = bit_cast<u32>(float{value(i)});
    size += held[size] > least;
  }
  return size < j ? 0 : jth_highest(held, size, j);
}

}  // namespace eorank::detail
