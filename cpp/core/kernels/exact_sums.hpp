// Exact sums of probabilities: of one list, and group by group.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

// Adding a large constant rounds a double to that constant's last place and leaves the result in
// its low bits. Two such steps give round(p * 2^62) in halves, with no scalar conversion.
constexpr double to_low = 0x1.8p-10;  // last place 2^-62

u128 fixed_sum(const u64* keys, size_t n) {
  constexpr double to_middle = 0x1.8p21;  // last place 2^-31, which leaves room for any n
  u64 high = -n * bit_cast<u64>(to_middle), low = -n * bit_cast<u64>(to_low);
  for (size_t i = 0; i < n; ++i) {
    const double p = bit_cast<double>(keys[i]), rounded = p + to_middle;
    high += bit_cast<u64>(rounded);
    low += bit_cast<u64>(p - (rounded - (to_middle + to_low)));
  }
  return (u128{high} << 31) + static_cast<u128>(static_cast<i64>(low));
}

constexpr double to_high = 0x1.8p31;  // last place 2^-21, as in a SplitSum
static_assert(to_low == SplitSum::low_offset);

// The halves of a SplitSum of one term, for a double or a vector of them.
template <class Integers, class Real>
EORANK_INLINE Integers high_half(Real p) {
  return bit_cast<Integers>(p + to_high) +
         ((u64{1} << SplitSum::term_shift) - bit_cast<u64>(to_high));
}
template <class Integers, class Real>
EORANK_INLINE Integers low_half(Real p) {
  return bit_cast<Integers>(p - (p + to_high - (to_high + to_low)));
}

EORANK_INLINE u64 sum_of_lanes(Sums v) {
  u64 sum = 0;
  EORANK_EACH (lane, width / 2) sum += v[lane];
  return sum;
}

// Up to four groups keep their sums in registers. The first group's are what the others leave of
// the whole. Returns the greatest bits of a float in each lane.
template <size_t groups, class Real>
Unsigneds add_few(const Real* probs, const u32* codes, size_t n, const SumTables tables,
                  const Ahead ahead) {
  // With this in place of `to_high`, each term also counts itself, from bit 32.
  constexpr double counted = to_high + 0x1p11;
  Sums high[groups] = {}, low[groups] = {};
  Unsigneds most = {};
  for (size_t i = 0; i < n; i += width) {
    EORANK_EACH (line, (width + 7) / 8) ahead.prefetch(i + 8 * line);
    EORANK_EACH (half, 2) {
      const Doubles p = load_doubles(probs + i + half * width / 2), rounded = p + counted;
      const Sums upper = Sums(rounded) & Sums(p > tables.counted_above);
      const Sums lower = Sums(p - (rounded - (counted + to_low)));
      const Sums code = load_codes(codes + i + half * width / 2);
      EORANK_EACH (g, groups) {
        high[g] = g ? add_where(code, g, high[g], upper) : high[g] + upper;
        low[g] = g ? add_where(code, g, low[g], lower) : low[g] + lower;
      }
    }
    most = greater(most, Unsigneds(load_floats(probs + i)));
  }
  EORANK_EACH (g, groups - 1) {
    high[0] -= high[g + 1];
    low[0] -= low[g + 1];
  }
  EORANK_EACH (g, groups) {
    const u64 highs = sum_of_lanes(high[g]), terms = highs >> 32 & (2 * block_size - 1);
    SplitSum& sum = tables.sums[g << tables.copy_bits];
    sum.high += static_cast<u32>(highs) + (terms << SplitSum::term_shift);
    // Every lower half has brought the bits of `to_low`, which lie above the 51 of a block's sum.
    const i64 lows = static_cast<i64>(sum_of_lanes(low[g]) << 13) >> 13;
    sum.low += static_cast<u64>(lows) + terms * bit_cast<u64>(to_low);
  }
  return most;
}

template <size_t odd>
constexpr size_t paired_lane(size_t lane) {
  return lane % 2 * (width / 2) + lane / 2 * 2 + odd;
}

// The arithmetic is done in vectors, a little ahead. That leaves two loads and a store each.
template <class Real>
Unsigneds add_many(const Real* probs, const u32* codes, size_t n, const SumTables tables,
                   const Ahead ahead) {
  EORANK_VECTOR(Pair, u64, 2);
  constexpr size_t half_width = width / 2, lead = 64;
  alignas(64) u64 halves[2 * block_size];
  alignas(64) u32 sums[block_size];
  const Unsigneds copy = Unsigneds(lane_numbers()) & ((1u << tables.copy_bits) - 1);
  u64* const table = &tables.sums->high;
  Unsigneds most = {};
  const auto prepare = [&](size_t i) EORANK_INLINE_LAMBDA {
    EORANK_EACH (line, (width + 7) / 8) ahead.prefetch(i + 8 * line);
    EORANK_EACH (half, 2) {
      const size_t at = i + half * half_width;
      const Doubles p = load_doubles(probs + at);
      const Sums counts = Sums(p > tables.counted_above);
      const Sums high = high_half<Sums>(p) & counts, low = low_half<Sums>(p) & counts;
      EORANK_AT(Sums, halves[2 * at]) = shuffled<paired_lane<0>>(high, low);
      EORANK_AT(Sums, halves[2 * at + half_width]) = shuffled<paired_lane<1>>(high, low);
    }
    most = greater(most, Unsigneds(load_floats(probs + i)));
    EORANK_AT(Unsigneds, sums[i]) = (EORANK_AT(Unsigneds, codes[i]) << tables.copy_bits | copy) * 2;
  };
  const auto add = [&](size_t i) EORANK_INLINE_LAMBDA {
    EORANK_EACH (j, width) {
      // The even terms of each half came first.
      const size_t pair = 2 * (j - j % half_width) + j % 2 * half_width + j % half_width / 2 * 2;
      EORANK_AT(Pair, table[sums[i + j]]) += EORANK_AT(Pair, halves[2 * i + pair]);
    }
  };
  size_t i = 0;
  for (size_t first = 0; first < lesser(lead, n); first += width) prepare(first);
  for (; i + lead < n; i += width) {
    prepare(i + lead);
    add(i);
  }
  for (; i < n; i += width) add(i);
  return most;
}

template <class Real>
bool add_reals(const Real* probs, const u32* codes, size_t n, const SumTables& tables,
               const Ahead& ahead) {
  const size_t done = n / width * width;
  const Unsigneds most =
      (tables.groups > 4   ? add_many<Real>
       : tables.groups > 2 ? add_few<4, Real>
                           : add_few<2, Real>)(probs, codes, done, tables, ahead);
  for (size_t i = done; i < n; ++i) {
    if (!(probs[i] > tables.counted_above)) continue;
    SplitSum& sum = tables.sums[codes[i] << tables.copy_bits];
    sum.high += high_half<u64>(double{probs[i]});
    sum.low += low_half<u64>(double{probs[i]});
  }
  // A float of 1 or of -0 may or may not stand for a probability.
  const bool plain = !at_least(Floats(most < float_one), Floats{});
  u32 top = 0;
  for (size_t i = plain ? done : 0; i < n; ++i) top = greater(top, float_bits(probs[i]));
  return top <= float_one;
}

bool add_exactly(Probs probs, const u32* codes, size_t n, const SumTables& tables,
                 const Ahead& ahead) {
  return with_reals(probs,
                    [&](const auto* values) { return add_reals(values, codes, n, tables, ahead); });
}

}  // namespace
}  // namespace eorank::detail
