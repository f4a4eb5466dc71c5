// Bit-level helpers. A probability travels through the core as the bits of its double: for
// values in [0, 1] these sort as the values do.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "core/runtime/assert.hpp"
#include "core/runtime/platform.hpp"

namespace eorank::detail {

using std::size_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i64 = std::int64_t;

constexpr u64 sign_bit = u64{1} << 63;

// Always inlined, so that no copy built for AVX2 can be linked into portable code.
template <class To, class From>
EORANK_INLINE To bit_cast(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

EORANK_INLINE unsigned bit_width(u64 x) { return x ? 64 - leading_zeros(x) : 0; }

// Compilers turn this into one instruction where there is one. Their own would call a library.
EORANK_INLINE unsigned count_ones(u64 x) {
  x -= x >> 1 & 0x5555555555555555;
  x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
  return static_cast<unsigned>(((x + (x >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56);
}

// `condition ? a : b` for conditions that a branch predictor would miss.
EORANK_INLINE u64 choose(bool condition, u64 a, u64 b) {
  return EORANK_UNPREDICTABLE(condition) ? a : b;
}

// SplitMix64's step. Multiplying by it also stirs a word's upper bits.
constexpr u64 golden = 0x9e3779b97f4a7c15;
// The SplitMix64 finaliser: a bijection in which every input bit reaches every output bit.
template <class Words>
EORANK_INLINE Words half_mixed(Words x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  return x ^ (x >> 27);
}
constexpr u64 last_mixer = 0x94d049bb133111eb;
EORANK_INLINE u64 mix(u64 x) {
  x = half_mixed(x) * last_mixer;
  return x ^ (x >> 31);
}

}  // namespace eorank::detail
