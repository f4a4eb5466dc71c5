// The kernels that are plain loops, which the compiler vectorises for each instruction set.
#pragma once

#include <type_traits>

#include "core/kernels/kernels.hpp"
#include "core/kernels/vectors.hpp"

namespace eorank::detail {
namespace {

// Calls visit with the labels as an array of their own type.
template <class Visit>
auto with_type(Labels labels, Visit visit) {
  const auto as = [&](auto unsigned_zero) {
    using Unsigned = decltype(unsigned_zero);
    return labels.is_signed ? visit(static_cast<const std::make_signed_t<Unsigned>*>(labels.data))
                            : visit(static_cast<const Unsigned*>(labels.data));
  };
  const unsigned bytes = labels.width;
  return bytes == 8   ? as(u64{})
         : bytes == 4 ? as(u32{})
         : bytes == 2 ? as(std::uint16_t{})
                      : as(std::uint8_t{});
}

template <class Int>
u64 ordinal(Int label) {
  return static_cast<u64>(label) ^ (std::is_signed_v<Int> ? sign_bit : 0);
}

// The least and greatest of n > 0 values. Four at a time, which do not wait on each other.
template <class T>
EORANK_INLINE void extremes(const T* values, size_t n, T& low, T& high) {
  low = high = values[0];
  for (size_t i = 0, quarter = (n + 3) / 4, last = n - quarter; i < quarter; ++i) {
    const T a = values[i], b = values[i + lesser(quarter, last)],
            c = values[i + lesser(2 * quarter, last)], d = values[i + last];
    low = lesser(low, lesser(lesser(a, b), lesser(c, d)));
    high = greater(high, greater(greater(a, b), greater(c, d)));
  }
}

Range label_range(Labels labels, size_t n) {
  return with_type(labels, [=](const auto* values) {
    std::decay_t<decltype(*values)> low, high;
    extremes(values, n, low, high);
    return Range{ordinal(low), ordinal(high)};
  });
}

void label_ordinals(Labels labels, size_t n, u64* __restrict out) {
  with_type(labels, [=](const auto* values) {
    for (size_t i = 0; i < n; ++i) out[i] = ordinal(values[i]);
  });
}

// Writes the low 32 bits of label - low, and returns the greatest that it wrote, whatever another
// thread does to the labels. If a difference has more bits, so has the result.
template <class Label>
EORANK_INLINE u64 write_offsets(const Label* labels, size_t n, u64 low, u32* __restrict out) {
  u64 seen = 0;
  u32 most = 0;
  if (n < width) {
    for (size_t i = 0; i < n; ++i) {
      const u64 offset = static_cast<u64>(static_cast<const volatile Label*>(labels)[i]) - low;
      seen |= sizeof(Label) == 8 ? offset : 0;
      most = greater(most, out[i] = static_cast<u32>(offset));
    }
    return seen >> 32 << 32 | most;
  }
  Sums all = {};
  Unsigneds greatest = {};
  const auto write = [&](size_t first) EORANK_INLINE_LAMBDA {
    Unsigneds codes;
    if constexpr (sizeof(Label) == 8) {
      const volatile Sums* const at = reinterpret_cast<const volatile Sums*>(labels + first);
      fetch_soon(labels + first, 4 * block_size / sizeof(Label));
      const Sums a = at[0] - low, b = at[1] - low;
      all |= a | b;
      codes = Unsigneds(narrowed(Longs(a), Longs(b)));
    } else {
      codes = Unsigneds(load_labels(labels + first)) - static_cast<u32>(low);
    }
    greatest = greater<Unsigneds>(greatest, EORANK_AT(Unsigneds, out[first]) = codes);
  };
  EORANK_UNROLLED_BY_4
  for (size_t i = 0; i < n - width; i += width) write(i);
  write(n - width);  // which may overlap the one before
  EORANK_EACH (lane, width / 2) seen |= all[lane];
  return seen >> 32 << 32 | greatest_lane(greatest);
}

u64 shift_labels(Labels labels, size_t n, u64 low_ordinal, u32* out) {
  const u64 low = labels.is_signed ? low_ordinal ^ sign_bit : low_ordinal;
  return with_type(labels, [=](const auto* values) { return write_offsets(values, n, low, out); });
}

void label_codes(Labels labels, size_t n, Range range, u32* out) {
  const auto last = static_cast<u32>(range.high - range.low);
  if (shift_labels(labels, n, range.low, out) <= last) return;
  for (size_t i = 0; i < n; ++i) out[i] = lesser(out[i], last);
}

void narrow_codes(const u32* __restrict codes, size_t n, std::uint8_t* __restrict out) {
  for (size_t i = 0; i < n; ++i) out[i] = static_cast<std::uint8_t>(codes[i]);
}

Range key_range(const u64* keys, size_t n) {
  i64 low, high;
  extremes(reinterpret_cast<const i64*>(keys), n, low, high);
  return {static_cast<u64>(low), static_cast<u64>(high)};
}

// The bits of p as a float, with -0 as 0. Above `float_one` unless p is a probability.
EORANK_INLINE u32 float_bits(float p) { return bit_cast<u32>(p + 0.0f); }
EORANK_INLINE u32 float_bits(double p) {
  // A double just above 1 would round to it, so it is given a sign.
  const u64 above_one = bit_cast<u64>(1 - p) & sign_bit;
  return bit_cast<u32>(static_cast<float>(bit_cast<double>(bit_cast<u64>(p + 0.0) | above_one)));
}

EORANK_INLINE Floats load_lifted(const float* at) { return load_floats(at); }
EORANK_INLINE Floats load_lifted(const double* at) {
  const auto half = [](Doubles p) { return p + Doubles(Longs(p > 0) & bit_cast<i64>(lift)); };
  return as_floats(half(load_doubles(at)), half(load_doubles(at + width / 2)));
}

// A bit for each of a chunk that reaches the floor.
EORANK_INLINE u64 mark_chunk(const float* values, float floor) {
  u64 marks = 0;
  EORANK_EACH (row, chunk_size / width)
    marks |= u64{at_least(load_floats(values + row * width), Floats{} + floor)} << row * width;
  return marks;
}
EORANK_INLINE u64 mark_chunk(const double* values, double floor) {
  u64 marks = 0;
  EORANK_EACH (row, chunk_size / width) {
    const double* const row_values = values + row * width;
    const Ints misses = narrowed(Longs(load_doubles(row_values) < floor),
                                 Longs(load_doubles(row_values + width / 2) < floor));
    marks |= u64{at_least(Floats(misses), Floats{})} << row * width;
  }
  return marks;
}

bool list_zeros(Probs probs, size_t n, u32 zero_code, u32* __restrict codes) {
  return with_reals(probs, [=](const auto* __restrict values) {
    u32 any = 0;
    for (size_t i = 0; i < n; ++i) any |= -u32{values[i] == 0};
    for (size_t i = 0; any && i < n; ++i) codes[i] += (zero_code - codes[i]) & -u32{values[i] == 0};
    return any != 0;
  });
}

void pack_keys(const u64* __restrict keys, size_t n, u64 high, unsigned shift,
               unsigned position_bits, u32* __restrict packed) {
  for (u32 i = 0; i < static_cast<u32>(n); ++i) {
    packed[i] = static_cast<u32>((high - keys[i]) >> shift) << position_bits | i;
  }
}

void unpack(const u64* packed, size_t n, u64* keys, u32* index) {
  size_t i = 0;
  for (; i + width <= n; i += width) {
    const Sums a = EORANK_AT(Sums, packed[i]), b = EORANK_AT(Sums, packed[i + width / 2]);
    float probs[width];
    EORANK_AT(Ints, probs[0]) = narrowed(Longs(a >> 32), Longs(b >> 32));
    EORANK_AT(Ints, index[i]) = narrowed(Longs(a), Longs(b));
    EORANK_EACH (half, 2) {
      EORANK_AT(Doubles, keys[i + half * width / 2]) = load_doubles(probs + half * width / 2);
    }
  }
  for (; i < n; ++i) {
    index[i] = static_cast<u32>(packed[i]);
    keys[i] = bit_cast<u64>(double{bit_cast<float>(static_cast<u32>(packed[i] >> 32))});
  }
}

}  // namespace
}  // namespace eorank::detail
