// The kernels that are plain loops. Each instruction set's file includes this, and the compiler
// vectorises them for that set. They have internal linkage and call no library templates, so the
// linker cannot swap one set's code for another's.
#pragma once

#include <type_traits>

#include "core/kernels/kernels.hpp"

namespace eorank::detail {
namespace {

template <class T>
T lesser(T a, T b) {
  return b < a ? b : a;
}
template <class T>
T greater(T a, T b) {
  return a < b ? b : a;
}

// Calls visit with the labels as an array of their own type.
template <class Visit>
auto with_type(const void* labels, unsigned width, bool is_signed, Visit visit) {
  const auto as = [&](auto unsigned_zero) {
    using Unsigned = decltype(unsigned_zero);
    return is_signed ? visit(static_cast<const std::make_signed_t<Unsigned>*>(labels))
                     : visit(static_cast<const Unsigned*>(labels));
  };
  return width == 8   ? as(u64{})
         : width == 4 ? as(u32{})
         : width == 2 ? as(std::uint16_t{})
                      : as(std::uint8_t{});
}

template <class Int>
u64 ordinal(Int label) {
  return static_cast<u64>(label) ^ (std::is_signed_v<Int> ? sign_bit : 0);
}

// The least and greatest of value(0), ..., value(n - 1), for n > 0. Several running pairs keep
// the vector units busy.
template <class T, class Value>
EORANK_INLINE void extremes(size_t n, T& low, T& high, Value value) {
  low = high = value(0);
  const size_t quarter = n / 4;
  T low1 = low, high1 = low;
  for (size_t i = 0; i < quarter; ++i) {
    const T a = value(i), b = value(i + quarter), c = value(i + 2 * quarter),
            d = value(i + 3 * quarter);
    low = lesser(low, lesser(a, b));
    high = greater(high, greater(a, b));
    low1 = lesser(low1, lesser(c, d));
    high1 = greater(high1, greater(c, d));
  }
  for (size_t i = 4 * quarter; i < n; ++i) {
    const T a = value(i);
    low = lesser(low, a);
    high = greater(high, a);
  }
  low = lesser(low, low1);
  high = greater(high, high1);
}

Range label_range(const void* labels, unsigned width, bool is_signed, size_t n) {
  return with_type(labels, width, is_signed, [=](const auto* values) {
    std::decay_t<decltype(*values)> low, high;
    extremes(n, low, high, [=](size_t i) { return values[i]; });
    return Range{ordinal(low), ordinal(high)};
  });
}

void label_ordinals(const void* labels, unsigned width, bool is_signed, size_t n,
                    u64* __restrict out) {
  with_type(labels, width, is_signed, [=](const auto* values) {
    for (size_t i = 0; i < n; ++i) out[i] = ordinal(values[i]);
  });
}

void label_codes(const void* labels, unsigned width, bool is_signed, size_t n, Range range,
                 u32* __restrict out) {
  const auto low = static_cast<u32>(range.low), last = static_cast<u32>(range.high - range.low);
  with_type(labels, width, is_signed, [=](const auto* values) {
    for (size_t i = 0; i < n; ++i) out[i] = lesser(static_cast<u32>(values[i]) - low, last);
  });
}

u64 low_labels(const void* labels, unsigned width, bool is_signed, size_t n, u32* out) {
  const u64 all = with_type(labels, width, is_signed, [=](const auto* __restrict values) {
    std::decay_t<decltype(*values)> seen = 0;
    for (size_t i = 0; i < n; ++i) {
      seen |= values[i];
      out[i] = static_cast<u32>(values[i]);
    }
    return static_cast<u64>(seen);
  });
  u32 stored = 0;  // which can differ if another thread changes the labels
  for (size_t i = 0; i < n; ++i) stored |= out[i];
  return all | stored;
}

Range key_range(const u64* keys, size_t n) {
  i64 low, high;
  extremes(n, low, high, [=](size_t i) { return static_cast<i64>(keys[i]); });
  return {static_cast<u64>(low), static_cast<u64>(high)};
}

template <class Real>
ProbFlags read_reals(const Real* __restrict probs, size_t n, u64* __restrict keys) {
  constexpr u64 one = 0x3ff0000000000000;
  u64 invalid = 0, zero = 0;  // in their sign bits
  for (size_t i = 0; i < n; ++i) {
    const u64 key = bit_cast<u64>(static_cast<double>(probs[i]) + 0.0);
    keys[i] = key;
    invalid |= key | (one - key);
    zero |= key - 1;
  }
  return {invalid >= sign_bit, zero >= sign_bit};
}

ProbFlags read_probs(const void* probs, bool is_float, size_t n, u64* keys) {
  return is_float ? read_reals(static_cast<const float*>(probs), n, keys)
                  : read_reals(static_cast<const double*>(probs), n, keys);
}

// The bits of p as a float, with -0 as 0. Above `float_one` unless p is a probability.
EORANK_INLINE u32 float_bits(float p) { return bit_cast<u32>(p + 0.0f); }
EORANK_INLINE u32 float_bits(double p) {
  // A double just above 1 would round to it, so it is given a sign.
  const u64 above_one = bit_cast<u64>(1 - p) & sign_bit;
  return bit_cast<u32>(static_cast<float>(bit_cast<double>(bit_cast<u64>(p + 0.0) | above_one)));
}

template <class Visit>
auto with_reals(const void* probs, bool is_float, Visit visit) {
  return is_float ? visit(static_cast<const float*>(probs))
                  : visit(static_cast<const double*>(probs));
}

ProbFlags list_words(const void* probs, bool is_float, const u32* __restrict list, size_t n,
                     const WordLayout layout, u32* __restrict words) {
  const unsigned room = 32 - layout.list_bits - layout.position_bits;
  // The last key stops short of all ones.
  const float scale =
      static_cast<float>((1 << room) - 4) / static_cast<float>(layout.high - layout.low + 1);
  return with_reals(probs, is_float, [=](const auto* __restrict values) {
    u32 least = ~0u, most = 0;
    for (u32 i = 0; i < static_cast<u32>(n); ++i) {
      const u32 bits = float_bits(values[i]);
      least = lesser(least, bits);
      most = greater(most, bits);
      const auto below =
          static_cast<std::int32_t>(layout.high - lesser(layout.high, greater(layout.low, bits)));
      const auto key =
          static_cast<u32>(static_cast<std::int32_t>(static_cast<float>(below) * scale));
      words[i] = (list[i] << room | key) << layout.position_bits | i;
    }
    return ProbFlags{most > float_one, least == 0};
  });
}

// Adding a large constant rounds a double to that constant's last place and leaves the result in
// its low bits. Two such steps give round(p * 2^62) in halves, with no scalar conversion.
constexpr double to_high = 0x1.8p21, to_low = 0x1.8p-10;  // last places 2^-31 and 2^-62

// The sum of n values, from the sums of the bits of their halves.
u128 join_halves(u64 high, u64 low, size_t n) {
  high -= n * bit_cast<u64>(to_high);
  low -= n * bit_cast<u64>(to_low);
  return (u128{high} << 31) + static_cast<u128>(static_cast<i64>(low));
}

u128 fixed_sum(const u64* keys, size_t n) {
  u64 high = 0, low = 0;
  for (size_t i = 0; i < n; ++i) {
    const double p = bit_cast<double>(keys[i]), rounded = p + to_high;
    high += bit_cast<u64>(rounded);
    low += bit_cast<u64>(p - (rounded - to_high) + to_low);
  }
  return join_halves(high, low, n);
}

constexpr unsigned term_shift = 47;  // where an upper half counts its terms
static_assert((SplitSum::most_terms / SplitSum::copies) << 31 < u64{1} << term_shift);

// The arithmetic is done in vectors first, which leaves two loads and a store for each table.
bool sift_one_by_one(const void* probs, bool is_float, const u32* __restrict codes, size_t n,
                     size_t position, const SieveTables tables, Ahead ahead) {
  EORANK_VECTOR(Pair, u64, 2);
  alignas(32) u64 halves[2 * block_size];
  alignas(32) u32 tops[block_size], lanes[block_size], sums[block_size];
  const u32 most = with_reals(probs, is_float, [&](const auto* __restrict values) {
    for (size_t i = 0; i < n; ++i) {
      const double p = values[i], rounded = p + to_high;
      halves[2 * i] = bit_cast<u64>(rounded) + ((u64{1} << term_shift) - bit_cast<u64>(to_high));
      halves[2 * i + 1] = bit_cast<u64>(p - (rounded - to_high) + to_low);
    }
    const unsigned bits = tables.lane_bits;
    u32 highest = 0;
    for (u32 i = 0, at = static_cast<u32>(position); i < static_cast<u32>(n); ++i, ++at) {
      highest = greater(highest, tops[i] = float_bits(values[i]));
      // Lanes shift by one each round, or labels that alternate would fill only some of them.
      lanes[i] = codes[i] << bits | ((at + (at >> bits)) & ((1u << bits) - 1));
      sums[i] = codes[i] * u32{sizeof(SplitSum)} + i % u32{SplitSum::copies} * u32{sizeof(Pair)};
    }
    return highest;
  });
  char* const first_sum = reinterpret_cast<char*>(tables.sums);
  float* const maxima = tables.maxima;
  ahead.while_visiting(n, [&](size_t i) {
    *reinterpret_cast<Pair*>(first_sum + sums[i]) += reinterpret_cast<const Pair*>(halves)[i];
    maxima[lanes[i]] = greater(maxima[lanes[i]], bit_cast<float>(tops[i]));
  });
  return most <= float_one;
}

void fold_maxima(const float* __restrict maxima, size_t count, size_t lanes,
                 float* __restrict out) {
  for (size_t first = 0; first < lanes; first += 8) {
    u32 best[8] = {};  // floats above 0 sort as their bits do
    for (size_t at = first; at < count; at += lanes) {
#pragma GCC unroll 1
      for (size_t i = 0; i < 8; ++i) best[i] = greater(best[i], bit_cast<u32>(maxima[at + i]));
    }
    std::memcpy(out + first, best, sizeof best);
  }
}

u128 join_sum(const SplitSum& sum) {
  u64 high = 0, low = 0, terms = 0;
  for (const auto& part : sum.halves) {
    terms += part[0] >> term_shift;
    high += part[0] & ((u64{1} << term_shift) - 1);
    low += part[1];
  }
  return join_halves(high + terms * bit_cast<u64>(to_high), low, terms) +
         (u128{terms} << count_shift);
}

void mark_one_by_one(const void* probs, bool is_float, const u32* codes, size_t n,
                     const float* floors, size_t, u64* bits) {
  with_reals(probs, is_float, [=](const auto* values) {
    for (size_t begin = 0; begin < n; begin += 64) {
      u64 word = 0;
      for (size_t i = lesser(n, begin + 64); i-- > begin;) {
        word = 2 * word + (static_cast<float>(values[i]) >= floors[codes[i]]);
      }
      bits[begin / 64] = word;
    }
  });
}

size_t tally_one_by_one(const u64* keys, const u32* list, size_t n, size_t, Tally* tallies, size_t,
                        Ahead ahead, u32* reached) {
  u32* last = reached;
  ahead.while_visiting(n, [&](size_t i) {
    const u64 key = keys[i];
    Tally& own = tallies[list[i]];
    own.sum +=
        u128{1} << count_shift | static_cast<u64>(__builtin_llrint(bit_cast<double>(key) * 0x1p62));
    if (EORANK_UNLIKELY(key >= own.floor_key)) *last++ = static_cast<u32>(i);
  });
  return static_cast<size_t>(last - reached);
}

// The bits of a float are close to its logarithm, so the difference below is close to log-odds:
// scores that crowd at either end still spread over many cells.
void score_cells(const u64* __restrict keys, size_t n, const CellMap map, u32* __restrict cells) {
  constexpr std::int32_t one = 0x3f800000;
  const auto log_of = [&](double distance) {
    return lesser(greater(bit_cast<std::int32_t>(static_cast<float>(distance * map.scale)), 0),
                  one);
  };
  for (size_t i = 0; i < n; ++i) {
    const double p = bit_cast<double>(keys[i]);
    cells[i] = static_cast<u32>(log_of(map.high - p) - log_of(p - map.low) + one) >> map.shift;
  }
}

void make_words(const u64* __restrict keys, size_t n, u64 high, unsigned shift,
                unsigned position_bits, u32* __restrict words) {
  for (u32 i = 0; i < static_cast<u32>(n); ++i) {
    words[i] = static_cast<u32>((high - keys[i]) >> shift) << position_bits | i;
  }
}

}  // namespace
}  // namespace eorank::detail
