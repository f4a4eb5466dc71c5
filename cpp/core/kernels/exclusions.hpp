// Excluded candidates: from a mask to bits, and from bits to zeros in a block.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

// A bit for each byte of a vector that is not 0. Each instruction set has its own.
EORANK_INLINE unsigned nonzero_bytes(const std::uint8_t* at);

// The same for 64 bytes.
EORANK_INLINE u64 nonzero_word(const std::uint8_t* at) {
  u64 marks = 0;
  EORANK_EACH (row, 16 / width)
    marks |= u64{nonzero_bytes(at + 4 * width * row)} << 4 * width * row;
  return marks;
}

void add_mask(const std::uint8_t* mask, size_t n, u64* bits) {
  size_t i = 0;
  for (; i + 64 <= n; i += 64) bits[i / 64] |= nonzero_word(mask + i);
  for (; i < n; ++i) bits[i / 64] |= u64{mask[i] != 0} << i % 64;
}

u32 count_unmasked(const std::uint8_t* mask, size_t n, const u64* bits) {
  u32 count = 0;
  size_t i = 0;
  for (; i + 64 <= n; i += 64) count += count_ones(bits[i / 64] & ~nonzero_word(mask + i));
  for (; i < n; ++i) count += (bits[i / 64] >> i % 64 & 1) && !mask[i];
  return count;
}

size_t count_before(const u64* bits, size_t words, u32* before) {
  u32 count = 0;
  for (size_t i = 0; i < words; ++i) {
    before[i] = count;
    count += count_ones(bits[i]);
  }
  return count;
}

const void* zero_marked(Probs probs, size_t n, const u64* bits, void* room) {
  u64 any = 0;
  for (size_t i = 0; 64 * i < n; ++i) any |= bits[i];
  if (!any) return probs.data;
  with_reals(probs, [=](const auto* given) {
    using Real = std::decay_t<decltype(*given)>;
    constexpr i32 span = sizeof(Real) / 4;  // how many lanes one value takes
    Real* const out = static_cast<Real*>(room);
    const Ints first_bits = (Ints{} + 1) << lane_numbers() / span;
    size_t i = 0;
    for (; i + 32 <= n; i += 32) {
      const Unsigneds marks = Unsigneds{} + static_cast<u32>(bits[i / 64] >> i % 64);
      EORANK_EACH (row, 32 * span / width) {
        const size_t at = row * width / span;
        EORANK_AT(Ints, out[i + at]) =
            EORANK_AT(Ints, given[i + at]) & ((marks & Unsigneds(first_bits) << at) == 0);
      }
    }
    for (; i < n; ++i) out[i] = bits[i / 64] >> i % 64 & 1 ? 0 : given[i];
  });
  return room;
}

}  // namespace
}  // namespace eorank::detail
