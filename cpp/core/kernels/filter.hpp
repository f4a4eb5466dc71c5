// The threshold filter: which candidates reach their groups' floors.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

// Floats above 0 sort as their bits do.
EORANK_INLINE void fold_eight(const float* maxima, size_t count, size_t stride,
                              u32* __restrict best) {
  std::memcpy(best, maxima, 8 * sizeof *best);
  for (size_t at = stride; at < count; at += stride) {
    EORANK_NOT_UNROLLED
    for (size_t i = 0; i < 8; ++i) best[i] = greater(best[i], bit_cast<u32>(maxima[at + i]));
  }
}

void fold_maxima(const float* maxima, size_t count, size_t folded, u32* __restrict out) {
  for (size_t first = 0; first < folded; first += 8) {
    fold_eight(maxima + first, count, folded, out + first);
  }
}

template <size_t table_size, class Real>
EORANK_INLINE unsigned mark_reals(const Real* probs, const u32* codes, size_t n,
                                  const Floors floors, const u64* hidden, u64* bits,
                                  const Ahead ahead) {
  const auto reached = [=](size_t i, bool by_group = true) EORANK_INLINE_LAMBDA {
    const Floats floor =
        by_group ? look_up<table_size>(floors.of, codes + i) : Floats{} + floors.least;
    return u64{at_least(load_lifted(probs + i), floor)};
  };
  const auto mark = [=](size_t begin, bool by_group) EORANK_INLINE_LAMBDA {
    u64 marks = 0;
    EORANK_EACH (row, 64 / width) marks |= reached(begin + width * row, by_group) << width * row;
    return marks;
  };
  const auto misses = [=](size_t i) { return !(lifted(probs[i]) >= floors.of[codes[i]]); };
  unsigned filled = 0;
  const auto keep = [&](size_t begin, u64 marks) EORANK_INLINE_LAMBDA {
    if (hidden) marks &= ~hidden[begin / 64];
    bits[begin / 64] = marks;
    filled |= unsigned{marks != 0} << begin / 64;
  };
  size_t begin = 0;
  for (; begin + 64 <= n; begin += 64) {
    if (ahead.probs) ahead.prefetch_lines(begin, 64);
    // A long table is slow to look up in, and often few candidates reach even its least floor.
    u64 marks = table_size == 0 && floors.least > 0 ? mark(begin, false) : ~u64{0};
    const bool are_few = count_ones(marks) <= tuning::most_checked_alone;
    for (u64 left = marks; are_few && left; left &= left - 1) {
      marks ^= u64{misses(begin + trailing_zeros(left))} << trailing_zeros(left);
    }
    keep(begin, are_few ? marks : mark(begin, true));
  }
  if (begin == n) return filled;
  u64 marks = 0;
  for (size_t i = begin; n >= width && i < n; i += width) {
    const size_t from = lesser(i, n - width);  // the last vector overlaps the one before
    marks |= reached(from) >> (i - from) << (i - begin);
  }
  for (size_t i = 0; n < width && i < n; ++i) marks |= u64{!misses(i)} << i;
  keep(begin, marks);
  return filled;
}

unsigned mark_reached(Probs probs, const u32* codes, size_t n, const Floors& floors,
                      const u64* hidden, u64* bits, const Ahead& ahead) {
  return with_reals(probs, [&](const auto* values) {
    return with_table_size(floors.codes, [&](auto size) {
      return mark_reals<size>(values, codes, n, floors, hidden, bits, ahead);
    });
  });
}

u64 mark_peaks(const u32* peaks, float floor) {
  return mark_chunk(reinterpret_cast<const float*>(peaks), floor);
}

size_t list_reached(Probs probs, u64 wanted, double least, const u64* hidden,
                    std::uint16_t* places) {
  return with_reals(probs, [=](const auto* values) {
    size_t size = 0;
    for (u64 left = wanted; left; left &= left - 1) {
      const size_t first = trailing_zeros(left) * chunk_size;
      u64 marks = mark_chunk(values + first, static_cast<std::decay_t<decltype(*values)>>(least));
      if (hidden) marks &= ~hidden[first / chunk_size];
      // There are seldom more than two, so those take no branch.
      do {
        EORANK_EACH (i, 2) {
          places[size] = static_cast<std::uint16_t>(first + trailing_zeros(marks | sign_bit));
          size += marks != 0;
          marks &= marks - 1;
        }
      } while (EORANK_UNLIKELY(marks));
    }
    return size;
  });
}

// The leading 31 bits of `mix` are those of its last product. Three products of 32 bits come to
// less than 2^17 below that one's upper half, which rules out nearly all.
u64 mark_high_ties(u64 state, u64 least_key) {
  constexpr u32 low_mixer = static_cast<u32>(last_mixer), high_mixer = last_mixer >> 32;
  const auto least = static_cast<u32>(greater<u64>(least_key >> 31, 1 << 17) - (1 << 17));
  Sums states;
  EORANK_EACH (lane, width / 2) states[lane] = paired_lane(lane) * golden;
  states += state;
  // In one loop, each vector would wait too long on its products.
  Unsigneds lows[chunk_size / width], highs[chunk_size / width], most = {};
  EORANK_NOT_UNROLLED
  for (size_t row = 0; row < chunk_size / width; ++row, states += width * golden) {
    const Sums a = half_mixed(states), b = half_mixed(states + paired_lane(width / 2) * golden);
    lows[row] = Unsigneds(halves<0>(a, b));
    highs[row] = Unsigneds(halves<1>(a, b));
  }
  EORANK_EACH (row, chunk_size / width) {
    const Unsigneds low = lows[row];
    highs[row] = low * high_mixer + highs[row] * low_mixer + (low >> 16) * (low_mixer >> 16);
    most = greater<Unsigneds>(most, highs[row]);
  }
  if (!at_least(Floats(most < least), Floats{})) return 0;
  u64 marks = 0;
  EORANK_EACH (row, chunk_size / width)
    marks |= u64{at_least(Floats(highs[row] < least), Floats{})} << row * width;
  for (u64 left = marks; left; left &= left - 1) {
    const unsigned i = trailing_zeros(left);
    marks ^= u64{mix(state + i * golden) >> 1 < least_key} << i;
  }
  return marks;
}

// Hardly any 64 in a row hold one that passes, so it first asks only whether they do.
template <size_t table_size, class Real>
EORANK_INLINE unsigned screen_reals(const Real* values, const u32* codes, size_t n,
                                    const Screen screen, u64* bits, const Ahead ahead) {
  const auto any = [](Ints marks) {
    return at_least(Floats(marks), Floats{}) ^ ((1u << width) - 1);
  };
  const auto sizes = [=](size_t i) {
    return Unsigneds(load_floats(values + i)) & screen.size_bits;
  };
  const auto reached = [=](size_t i, bool by_group) EORANK_INLINE_LAMBDA {
    return Ints(
        Floats(Unsigneds(load_floats(values + i)) ^ screen.sign) >=
        (by_group ? look_up<table_size>(screen.floors, codes + i) : Floats{} + screen.least));
  };
  const auto may_pass = [=](size_t begin, bool by_group) EORANK_INLINE_LAMBDA {
    Ints marks = {};
    Unsigneds largest = {};
    EORANK_EACH (row, 64 / width) {
      marks |= reached(begin + row * width, by_group);
      largest = greater<Unsigneds>(largest, sizes(begin + row * width));
    }
    return any(marks | Ints(largest > screen.largest));
  };
  unsigned filled = 0;
  size_t begin = 0;
  for (; begin + 64 <= n; begin += 64) {
    EORANK_EACH (line, sizeof(Real))
      fetch_soon(bit_cast<const char*>(ahead.probs), begin * sizeof(Real) + 64 * line);
    if (!may_pass(begin, table_size > 0)) continue;
    u64 marks = 0;
    EORANK_EACH (row, 64 / width) {
      const size_t i = begin + row * width;
      marks |= u64{any(reached(i, true) | Ints(sizes(i) > screen.largest))} << row * width;
    }
    bits[begin / 64] = marks;
    filled |= unsigned{marks != 0} << begin / 64;
  }
  if (begin == n) return filled;
  u64 marks = 0;
  for (size_t i = begin; i < n; ++i) {
    const u32 value_bits = bit_cast<u32>(static_cast<float>(values[i]));
    marks |= u64((bit_cast<float>(value_bits ^ screen.sign) >= screen.floors[codes[i]]) |
                 ((value_bits & screen.size_bits) > screen.largest))
             << (i - begin);
  }
  bits[begin / 64] = marks;
  return filled | 1u << begin / 64;
}

unsigned mark_screened(Probs values, const u32* codes, size_t n, const Screen& screen, u64* bits,
                       const Ahead& ahead) {
  return with_reals(values, [&](const auto* given) {
    return with_table_size(screen.codes, [&](auto size) {
      return screen_reals<size>(given, codes, n, screen, bits, ahead);
    });
  });
}

}  // namespace
}  // namespace eorank::detail
