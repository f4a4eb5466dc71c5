// The kernels for AVX2: the plain loops, and a bitonic sorting network on eight words a vector.
#include <immintrin.h>

#include "core/kernels/lanes.hpp"
#include "core/kernels/loops.hpp"
#include "core/kernels/stretches.hpp"

namespace eorank::detail {
namespace {

using Vec = __m256i;
constexpr size_t block = 64;  // words in eight registers
static_assert(block == word_padding);

EORANK_INLINE Vec load(const u32* at) {
  return _mm256_loadu_si256(reinterpret_cast<const Vec*>(at));
}
EORANK_INLINE void store(u32* at, Vec v) { _mm256_storeu_si256(reinterpret_cast<Vec*>(at), v); }
EORANK_INLINE Vec reversed(Vec v) {
  return _mm256_permutevar8x32_epi32(v, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));
}

EORANK_INLINE void order(Vec& a, Vec& b) {
  const Vec low = _mm256_min_epu32(a, b);
  b = _mm256_max_epu32(a, b);
  a = low;
}

// Orders registers `stride` apart.
template <size_t stride>
EORANK_INLINE void order_rows(Vec* v) {
  EORANK_EACH (i, 8)
    if (!(i & stride)) order(v[i], v[i + stride]);
}

EORANK_INLINE void interleave(Vec& a, Vec& b) {
  const Vec low = _mm256_unpacklo_epi32(a, b);
  b = _mm256_unpackhi_epi32(a, b);
  a = low;
}
EORANK_INLINE void swap_halves(Vec& a, Vec& b) {
  const Vec low = _mm256_permute2x128_si256(a, b, 0x20);
  b = _mm256_permute2x128_si256(a, b, 0x31);
  a = low;
}

// Sorts two registers that each hold a bitonic sequence.
EORANK_INLINE void finish_pair(Vec& a, Vec& b) {
  swap_halves(a, b);
  order(a, b);
  interleave(a, b);
  order(a, b);
  interleave(a, b);
  order(a, b);
  interleave(a, b);
  swap_halves(a, b);
}

// Merges neighbouring sorted runs of `run` registers.
template <size_t run>
EORANK_INLINE void merge_rows(Vec* v) {
  Vec mirror[8];
  EORANK_EACH (i, 8) mirror[i] = i & run ? reversed(v[i ^ (run - 1)]) : v[i];
  EORANK_EACH (i, 8) v[i] = mirror[i];
  order_rows<run>(v);
  if constexpr (run > 2) order_rows<2>(v);
  if constexpr (run > 1) order_rows<1>(v);
  EORANK_EACH (i, 4) finish_pair(v[2 * i], v[2 * i + 1]);
}

EORANK_INLINE void sort_block(Vec* v) {
  // Nineteen comparisons sort the columns; a transpose makes them rows.
  order_rows<2>(v);
  order_rows<4>(v);
  order_rows<1>(v);
  order(v[2], v[4]), order(v[3], v[5]), order(v[1], v[4]), order(v[3], v[6]);
  order(v[1], v[2]), order(v[3], v[4]), order(v[5], v[6]);
  EORANK_EACH (i, 8)
    if (!(i & 2)) interleave(v[i], v[i + 2]);
  EORANK_EACH (i, 8)
    if (!(i & 1)) interleave(v[i], v[i + 1]);
  EORANK_EACH (i, 4) swap_halves(v[i], v[i + 4]);
  merge_rows<1>(v);
  merge_rows<2>(v);
  merge_rows<4>(v);
}

// Sorts a block that holds a bitonic sequence.
EORANK_INLINE void finish_block(u32* words) {
  Vec v[8];
  EORANK_EACH (i, 8) v[i] = load(words + 8 * i);
  order_rows<4>(v);
  order_rows<2>(v);
  order_rows<1>(v);
  EORANK_EACH (i, 4) finish_pair(v[2 * i], v[2 * i + 1]);
  EORANK_EACH (i, 8) store(words + 8 * i, v[i]);
}

// Sorts the first n words of a bitonic sequence of `span`. The rest count as infinite, so their
// comparisons are skipped.
void finish(u32* words, size_t span, size_t n) {
  if (span == block) return finish_block(words);
  const size_t half = span / 2;
  for (size_t i = 0; i + half < n; i += block) {
    EORANK_EACH (row, 8) {
      u32* const at = words + i + 8 * row;
      Vec a = load(at), b = load(at + half);
      order(a, b);
      store(at, a);
      store(at + half, b);
    }
  }
  finish(words, half, lesser(n, half));
  if (n > half) finish(words + half, half, n - half);
}

// Merges the sorted runs words[0, run) and words[run, n).
void merge(u32* words, size_t run, size_t n) {
  for (size_t i = 0; i < n - run; i += 8) {
    Vec a = load(words + run - 8 - i), b = reversed(load(words + run + i));
    order(a, b);
    store(words + run - 8 - i, a);
    store(words + run + i, reversed(b));
  }
  finish(words, run, run);
  finish(words + run, run, n - run);
}

// Register `row` of n words, with the greatest word in the lanes beyond them.
EORANK_INLINE Vec load_padded(const u32* words, size_t row, size_t n) {
  const Vec place = _mm256_add_epi32(_mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 8),
                                     _mm256_set1_epi32(8 * static_cast<int>(row)));
  return load(words + 8 * row) | _mm256_cmpgt_epi32(place, _mm256_set1_epi32(static_cast<int>(n)));
}

// Orders each lane with its partner. The lanes in `upper` take the greater.
template <int upper>
EORANK_INLINE Vec order_lanes(Vec v, Vec partners) {
  order(v, partners);
  return _mm256_blend_epi32(v, partners, upper);
}

EORANK_INLINE Vec sort_lanes(Vec v) {
  v = order_lanes<0xaa>(v, _mm256_shuffle_epi32(v, 0xb1));
  v = order_lanes<0xcc>(v, _mm256_shuffle_epi32(v, 0x1b));
  v = order_lanes<0xaa>(v, _mm256_shuffle_epi32(v, 0xb1));
  v = order_lanes<0xf0>(v, reversed(v));
  v = order_lanes<0xcc>(v, _mm256_shuffle_epi32(v, 0x4e));
  return order_lanes<0xaa>(v, _mm256_shuffle_epi32(v, 0xb1));
}

// Less than a block: one, two or four registers.
template <size_t rows>
void sort_rows(const u32* given, size_t n, u32* words) {
  Vec v[4];
  EORANK_EACH (i, rows) v[i] = sort_lanes(load_padded(given, i, n));
  EORANK_EACH (i, rows / 2) {
    v[2 * i + 1] = reversed(v[2 * i + 1]);
    order(v[2 * i], v[2 * i + 1]);
    finish_pair(v[2 * i], v[2 * i + 1]);
  }
  if constexpr (rows == 4) {
    const Vec last = reversed(v[2]);
    v[2] = reversed(v[3]), v[3] = last;
    order(v[0], v[2]), order(v[1], v[3]);
    order(v[0], v[1]), order(v[2], v[3]);
    finish_pair(v[0], v[1]), finish_pair(v[2], v[3]);
  }
  EORANK_EACH (i, rows) store(words + 8 * i, v[i]);
}

void sort_words(const u32* given, size_t n, u32* words) {
  if (n <= 32)
    return n <= 8    ? sort_rows<1>(given, n, words)
           : n <= 16 ? sort_rows<2>(given, n, words)
                     : sort_rows<4>(given, n, words);
  const size_t padded = (n + block - 1) / block * block;
  for (size_t begin = 0; begin < padded; begin += block) {
    Vec v[8];
    if (n - begin < block) {
      EORANK_EACH (i, 8) v[i] = load_padded(given + begin, i, n - begin);
    } else {
      EORANK_EACH (i, 8) v[i] = load(given + begin + 8 * i);
    }
    sort_block(v);
    EORANK_EACH (i, 8) store(words + begin + 8 * i, v[i]);
  }
  for (size_t run = block; run < padded; run *= 2) {
    for (size_t begin = 0; begin + run < padded; begin += 2 * run) {
      merge(words + begin, run, lesser(2 * run, padded - begin));
    }
  }
}

size_t find_tie(const u32* words, size_t from, size_t n, unsigned position_bits) {
  const Vec key_bits = _mm256_set1_epi32(static_cast<int>(~0u << position_bits));
  for (size_t i = from; i + 1 < n; i += 8) {
    const Vec difference =
        _mm256_and_si256(_mm256_xor_si256(load(words + i), load(words + i + 1)), key_bits);
    const int ties = _mm256_movemask_ps(
        _mm256_castsi256_ps(_mm256_cmpeq_epi32(difference, _mm256_setzero_si256())));
    if (ties) {
      const size_t at = i + trailing_zeros(static_cast<unsigned>(ties));
      return at + 1 < n ? at : n;
    }
  }
  return n;
}

EORANK_INLINE __m256 load_floats(const float* at) { return _mm256_loadu_ps(at); }
EORANK_INLINE __m256 load_floats(const double* at) {
  return _mm256_set_m128(_mm256_cvtpd_ps(_mm256_loadu_pd(at + 4)),
                         _mm256_cvtpd_ps(_mm256_loadu_pd(at)));
}

// table[codes], from a table of 2^bits floats.
template <unsigned bits>
EORANK_INLINE __m256 look_up(const float* table, Vec codes) {
  if constexpr (bits == 3) {
    return _mm256_permutevar8x32_ps(_mm256_loadu_ps(table), codes);
  } else {
    return _mm256_blendv_ps(look_up<bits - 1>(table, codes),
                            look_up<bits - 1>(table + (1 << (bits - 1)), codes),
                            _mm256_castsi256_ps(_mm256_slli_epi32(codes, 32 - bits)));
  }
}

template <unsigned table_bits, class Real>
void mark_in_vectors(const Real* probs, const u32* codes, size_t n, const float* floors,
                     u64* bits) {
  const auto reached = [=](size_t i) {
    const __m256 floor = look_up<table_bits>(floors, load(codes + i));
    return static_cast<u64>(
        _mm256_movemask_ps(_mm256_cmp_ps(load_floats(probs + i), floor, _CMP_GE_OQ)));
  };
  size_t begin = 0;
  for (; begin + 64 <= n; begin += 64) {
    u64 word = 0;
    EORANK_EACH (row, 8) word |= reached(begin + 8 * row) << 8 * row;
    bits[begin / 64] = word;
  }
  if (begin == n) return;
  u64 word = 0;
  for (size_t i = begin; i < n; i += 8) {
    const size_t from = lesser(i, n - 8);  // the last vector overlaps the one before
    word |= reached(from) >> (i - from) << (i - begin);
  }
  bits[begin / 64] = word;
}

void mark_reached(const void* probs, bool is_float, const u32* codes, size_t n, const float* floors,
                  size_t groups, u64* bits) {
  if (groups > 32 || n < 8) return mark_one_by_one(probs, is_float, codes, n, floors, groups, bits);
  with_reals(probs, is_float, [=](const auto* values) {
    groups <= 8 ? mark_in_vectors<3>(values, codes, n, floors, bits)
                : mark_in_vectors<5>(values, codes, n, floors, bits);
  });
}

u64 sum_of_lanes(Vec v) {
  const __m128i pair = _mm_add_epi64(_mm256_castsi256_si128(v), _mm256_extracti128_si256(v, 1));
  return static_cast<u64>(_mm_cvtsi128_si64(pair)) + static_cast<u64>(_mm_extract_epi64(pair, 1));
}

EORANK_INLINE __m256d load_doubles(const float* at) { return _mm256_cvtps_pd(_mm_loadu_ps(at)); }
EORANK_INLINE __m256d load_doubles(const double* at) { return _mm256_loadu_pd(at); }

// Up to four groups, and a multiple of eight candidates. The first group's sums are what the others
// leave of the whole.
template <size_t groups, class Real>
bool sift_few(const Real* probs, const u32* codes, size_t n, size_t position, SieveTables tables,
              Ahead ahead) {
  // With this in place of `to_high`, each term also counts itself.
  const __m256d counted = _mm256_set1_pd(bit_cast<double>(bit_cast<u64>(to_high) + (u64{1} << 41)));
  const unsigned bits = tables.lane_bits;
  const size_t last_lane = (size_t{1} << bits) - 8;
  Vec high[groups] = {}, low[groups] = {}, most = {};
  for (size_t i = 0, at = position; i < n; i += 8, at += 8) {
    ahead.prefetch(i);
    EORANK_EACH (half, 2) {
      const __m256d p = load_doubles(probs + i + 4 * half), rounded = p + counted;
      const Vec upper = _mm256_castpd_si256(rounded);
      const Vec lower = _mm256_castpd_si256(p - (rounded - counted) + to_low);
      const Vec code = _mm256_cvtepu32_epi64(
          _mm_loadu_si128(reinterpret_cast<const __m128i*>(codes + i + 4 * half)));
      EORANK_EACH (g, groups) {
        const Vec own =
            g == 0 ? ~Vec{} : _mm256_cmpeq_epi64(code, _mm256_set1_epi64x(static_cast<i64>(g)));
        high[g] = _mm256_add_epi64(high[g], own & upper);
        low[g] = _mm256_add_epi64(low[g], own & lower);
      }
    }
    const Vec top = _mm256_castps_si256(load_floats(probs + i));
    most = _mm256_max_epu32(most, top);
    const Vec code = load(codes + i);
    float* const lanes = tables.maxima + (at & last_lane);
    EORANK_EACH (g, groups) {
      const Vec own = _mm256_cmpeq_epi32(code, _mm256_set1_epi32(static_cast<int>(g)));
      u32* const maxima = reinterpret_cast<u32*>(lanes + (g << bits));
      store(maxima, _mm256_max_epi32(own & top, load(maxima)));
    }
  }
  EORANK_EACH (g, groups - 1) {
    high[0] = _mm256_sub_epi64(high[0], high[g + 1]);
    low[0] = _mm256_sub_epi64(low[0], low[g + 1]);
  }
  EORANK_EACH (g, groups) {
    const u64 highs = sum_of_lanes(high[g]), terms = highs >> 41 & 1023;
    u64* const sum = tables.sums[g].halves[position / block_size % SplitSum::copies];
    sum[0] += (highs & ((u64{1} << 41) - 1)) + (terms << term_shift);
    sum[1] += sum_of_lanes(low[g]);
  }
  const Vec below_one = _mm256_set1_epi32(float_one - 1);
  if (_mm256_movemask_epi8(_mm256_cmpeq_epi32(_mm256_max_epu32(most, below_one), below_one)) == -1)
    return true;
  u32 highest = 0;  // a float of 1 or of -0 may or may not stand for a probability
  for (size_t i = 0; i < n; ++i) highest = greater(highest, float_bits(probs[i]));
  return highest <= float_one;
}

bool sift(const void* probs, bool is_float, const u32* codes, size_t n, size_t position,
          SieveTables tables, Ahead ahead) {
  const size_t done = tables.groups > 4 ? 0 : n / 8 * 8;
  return with_reals(probs, is_float, [&](const auto* values) {
    return (done == 0 ||
            (tables.groups > 2 ? sift_few<4>(values, codes, done, position, tables, ahead)
                               : sift_few<2>(values, codes, done, position, tables, ahead))) &&
           (done == n || sift_one_by_one(values + done, is_float, codes + done, n - done,
                                         position + done, tables, ahead));
  });
}

// Up to four groups keep their sums in registers, where runs of one label cause no stall.
size_t tally(const u64* keys, const u32* list, size_t n, size_t groups, Tally* tallies,
             size_t ties_lose_from, Ahead ahead, u32* reached) {
  if (groups > 4 || n % 8) {
    return tally_one_by_one(keys, list, n, groups, tallies, ties_lose_from, ahead, reached);
  }
  const auto floor_of = [&](size_t g) {
    const Tally& own = tallies[lesser(g, groups)];
    return static_cast<long long>(own.floor_key + (own.floor_index < ties_lose_from));
  };
  const Vec floors = _mm256_setr_epi64x(floor_of(0), floor_of(1), floor_of(2), floor_of(3));
  // Zeros may pick up the floor of another list, so while more are wanted they always pass.
  const Vec passes = _mm256_set1_epi64x(floor_of(groups) ? -1 : 0);
  // Terms are counted in bits of the upper halves that their sums do not reach.
  constexpr unsigned counter = 41;
  static_assert(block_size <= 512);
  const __m256d counted_high =
      _mm256_set1_pd(bit_cast<double>(bit_cast<u64>(to_high) + (u64{1} << counter)));
  Vec high[4] = {}, low[4] = {};
  u32* last = reached;
  for (size_t i = 0; i < n; i += 8) {
    ahead.prefetch(i);
    unsigned below = 0;
    EORANK_EACH (half, 2) {
      const Vec key = _mm256_loadu_si256(reinterpret_cast<const Vec*>(keys + i + 4 * half));
      const Vec code = _mm256_cvtepu32_epi64(
          _mm_loadu_si128(reinterpret_cast<const __m128i*>(list + i + 4 * half)));
      const __m256d p = _mm256_castsi256_pd(key), rounded = p + counted_high;
      const __m256d rest = p - (rounded - counted_high) + to_low;
      EORANK_EACH (g, 4) {
        const Vec own = _mm256_cmpeq_epi64(code, _mm256_set1_epi64x(static_cast<long long>(g)));
        high[g] = _mm256_add_epi64(high[g], own & _mm256_castpd_si256(rounded));
        low[g] = _mm256_add_epi64(low[g], own & _mm256_castpd_si256(rest));
      }
      // The two 32-bit lanes of a floor.
      const Vec lanes =
          _mm256_shuffle_epi32(_mm256_add_epi32(code, code), 0xa0) | _mm256_set1_epi64x(1ll << 32);
      const Vec misses =
          _mm256_andnot_si256(_mm256_cmpeq_epi64(key, passes),
                              _mm256_cmpgt_epi64(_mm256_permutevar8x32_epi32(floors, lanes), key));
      below |= static_cast<unsigned>(_mm256_movemask_pd(_mm256_castsi256_pd(misses))) << 4 * half;
    }
    for (unsigned hits = below ^ 255; EORANK_UNLIKELY(hits); hits &= hits - 1) {
      *last++ = static_cast<u32>(i) + trailing_zeros(hits);
    }
  }
  size_t zeros = n;
  EORANK_EACH (g, 4) {
    const u64 highs = sum_of_lanes(high[g]), count = highs >> counter & 1023;
    if (g >= groups) continue;
    tallies[g].sum += join_halves(highs - (count << counter), sum_of_lanes(low[g]), count) +
                      (u128{count} << count_shift);
    zeros -= count;
  }
  tallies[groups].sum += u128{zeros} << count_shift;
  return static_cast<size_t>(last - reached);
}

}  // namespace

const Kernels avx2_kernels = {"avx2",     label_range,  label_ordinals, label_codes,    low_labels,
                              read_probs, fixed_sum,    tally,          sift,           fold_maxima,
                              join_sum,   mark_reached, score_cells,    key_range,      make_words,
                              list_words, sort_words,   merge_lanes,    take_stretches, find_tie};

}  // namespace eorank::detail
