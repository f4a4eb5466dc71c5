// The packed keys of a short list.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

ProbFlags pack_candidates(Probs probs, const u32* __restrict list, size_t n, const KeyLayout layout,
                          u32* __restrict packed) {
  const unsigned room = 32 - layout.list_bits - layout.position_bits;
  // The last key stops short of all ones.
  const float scale =
      static_cast<float>((1 << room) - 4) / static_cast<float>(layout.high - layout.low + 1);
  return with_reals(probs, [=](const auto* __restrict values) {
    u32 least = ~0u, most = 0;
    for (u32 i = 0; i < static_cast<u32>(n); ++i) {
      const u32 bits = float_bits(values[i]);
      least = lesser(least, bits);
      most = greater(most, bits);
      const auto below =
          static_cast<std::int32_t>(layout.high - lesser(layout.high, greater(layout.low, bits)));
      const auto key =
          static_cast<u32>(static_cast<std::int32_t>(static_cast<float>(below) * scale));
      packed[i] = (list[i] << room | key) << layout.position_bits | i;
    }
    return ProbFlags{most > float_one, least == 0};
  });
}

size_t find_tie(const u32* packed, size_t from, size_t n, unsigned position_bits) {
  const auto ties = [=](size_t i) {
    const Unsigneds differ = EORANK_AT(Unsigneds, packed[i]) ^ EORANK_AT(Unsigneds, packed[i + 1]);
    return Floats(differ >> position_bits != 0);  // 0 at a tie, and NaN elsewhere
  };
  for (size_t i = from; i + 1 < n; i += width) {
    if (const unsigned found = at_least(ties(i), Floats{})) {
      const size_t at = i + trailing_zeros(found);
      return at + 1 < n ? at : n;
    }
  }
  return n;
}

}  // namespace
}  // namespace eorank::detail
