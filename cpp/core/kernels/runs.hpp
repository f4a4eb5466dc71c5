// Lists a tile's candidates by group. See input/runs.hpp.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

void number_places(const u32* codes, size_t n, u32* keys) {
  for (u32 i = 0; i < static_cast<u32>(n); ++i) keys[i] = codes[i] << 16 | i;
}

size_t split_by_bit(u32* keys, size_t n, u32 bit, u32* with_bit) {
  size_t without = 0, i = 0;
#if EORANK_WIDTH > 4
  for (; i + width <= n; i += width) {
    const Unsigneds row = EORANK_AT(Unsigneds, keys[i]);
    const unsigned clear = at_least(Floats{}, Floats(row & bit));
    EORANK_AT(Unsigneds, with_bit[i - without]) = compressed(row, clear ^ ((1u << width) - 1));
    EORANK_AT(Unsigneds, keys[without]) = compressed(row, clear);
    without += count_ones(clear);
  }
#endif

  for (; i < n; ++i) {
    const u32 key = keys[i];
    with_bit[i - without] = keys[without] = key;
    without += !(key & bit);
  }
  return without;
}

}  // namespace
}  // namespace eorank::detail
