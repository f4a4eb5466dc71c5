// The kernels for AVX2: the plain loops, and a bitonic sorting network on eight words a vector.
#include <immintrin.h>

#include "kernel_loops.hpp"

namespace eorank::detail {
namespace {

using Vec = __m256i;
constexpr size_t block = 64;  // words in eight registers
static_assert(block == word_padding);

#define EORANK_EACH(i, count) _Pragma("GCC unroll 8") for (size_t i = 0; i < (count); ++i)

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

void sort_words(u32* words, size_t n) {
  const size_t padded = (n + block - 1) / block * block;
  const Vec lane = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
  for (size_t begin = 0; begin < padded; begin += block) {
    Vec v[8];
    EORANK_EACH (i, 8) v[i] = load(words + begin + 8 * i);
    if (n - begin < block) {
      EORANK_EACH (i, 8) {
        const int last = static_cast<int>(n - begin) - 1 - 8 * static_cast<int>(i);
        v[i] = _mm256_or_si256(v[i], _mm256_cmpgt_epi32(lane, _mm256_set1_epi32(last)));
      }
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
      const size_t at = i + static_cast<size_t>(__builtin_ctz(static_cast<unsigned>(ties)));
      return at + 1 < n ? at : n;
    }
  }
  return n;
}

}  // namespace

const Kernels avx2_kernels = {"avx2",     label_range, label_ordinals, label_codes,
                              read_probs, fixed_sum,   score_cells,    key_range,
                              make_words, sort_words,  find_tie};

}  // namespace eorank::detail
