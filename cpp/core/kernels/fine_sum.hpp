// The sum of tiny probabilities, at their own scale.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

// Adding a large constant rounds a double to that constant's last place, and leaves the number of
// such places in its low bits. So each term is cut into multiples of 2^48 and a rest, which is
// then rounded down, with no conversion that vectors lack.
u128 fine_sum(const u64* keys, size_t n, double half_scale) {
  constexpr double to_upper = 0x1p100, to_units = 0x1.8p52;
  u64 upper = -n * bit_cast<u64>(to_upper), rest = -n * bit_cast<u64>(to_units);
  for (size_t i = 0; i < n; ++i) {
    const double units = bit_cast<double>(keys[i]) * half_scale * half_scale;
    const double rounded = units + to_upper, left = units - (rounded - to_upper);
    const double nearest = left + to_units;
    upper += bit_cast<u64>(rounded);
    rest += bit_cast<u64>(nearest) - (bit_cast<u64>(left - (nearest - to_units)) >> 63);
  }
  return (u128{upper} << 48) + static_cast<u128>(static_cast<i64>(rest));
}

}  // namespace
}  // namespace eorank::detail
