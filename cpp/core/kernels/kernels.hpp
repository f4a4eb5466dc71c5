// The inner loops, built once for each instruction set and chosen at first use. Every set gives
// the same bits.
#pragma once

#include "core/runtime/bits.hpp"

namespace eorank::detail {

// Input is read in blocks of this many candidates, which stay in the first-level cache.
constexpr size_t block_size = 512;

struct Range {
  u64 low, high;
};

struct ProbFlags {
  bool any_invalid, any_zero;
};

// Maps a probability to a cell by its approximate log-odds within [low, high], best first.
struct CellMap {
  double low, high, scale;
  unsigned shift;
};

// A list's running sum and the key that a candidate must reach to be kept, in a selection.
struct Tally {
  u128 sum;  // as a CoarseSum
  u64 floor_key;
  u32 floor_index, kept;
};
constexpr unsigned count_shift = 96;  // where a sum keeps its number of terms

// Input to prefetch while a block is worked on, so that the wait for memory overlaps with work.
struct Ahead {
  const char *probs, *labels;
  size_t prob_bytes, label_bytes;

  // Call for every eighth candidate.
  EORANK_INLINE void prefetch(size_t i) const {
    EORANK_PREFETCH(probs + i * prob_bytes);
    EORANK_PREFETCH(labels + i * label_bytes);
  }

  template <class Visit>
  EORANK_INLINE void while_visiting(size_t n, Visit visit) const {
    size_t i = 0;
    for (; i + 8 <= n; i += 8) {
      prefetch(i);
#pragma GCC unroll 8
      for (size_t j = 0; j < 8; ++j) visit(i + j);
    }
    for (; i < n; ++i) visit(i);
  }
};

// The longest list that `sort_words` takes, and how far past the end it may write.
constexpr size_t max_words = 4096;
constexpr size_t word_padding = 64;

struct Kernels {
  const char* name;

  // Labels are `width` bytes each. Their ordinals are unsigned and sort as the labels do.
  Range (*label_range)(const void* labels, unsigned width, bool is_signed, size_t n);
  void (*label_ordinals)(const void* labels, unsigned width, bool is_signed, size_t n, u64* out);
  // out = ordinal - range.low, kept inside the range whatever the labels hold by now.
  void (*label_codes)(const void* labels, unsigned width, bool is_signed, size_t n, Range range,
                      u32* out);

  // Copies probabilities to `keys` as the bits of doubles, with -0 as 0.
  ProbFlags (*read_probs)(const void* probs, bool is_float, size_t n, u64* keys);
  // The sum of round(p * 2^62).
  u128 (*fixed_sum)(const u64* keys, size_t n);
  // Adds a block of keys to their lists' sums. List `groups` is that of the zeros. Writes the
  // positions of the keys that may beat their floors to `reached`, and returns how many there are.
  // A key equal to its floor may be left out if the floor's index is below `ties_lose_from`.
  size_t (*tally)(const u64* keys, const u32* list, size_t n, size_t groups, Tally* tallies,
                  size_t ties_lose_from, Ahead ahead, u32* reached);
  void (*score_cells)(const u64* keys, size_t n, CellMap map, u32* cells);

  // Keys are below 2^63.
  Range (*key_range)(const u64* keys, size_t n);
  // words[i] = (high - keys[i]) >> shift << position_bits | i
  void (*make_words)(const u64* keys, size_t n, u64 high, unsigned shift, unsigned position_bits,
                     u32* words);
  // Sorts ascending. Words that share their top 24 bits must come in ascending order.
  void (*sort_words)(u32* words, size_t n);
  // The first i >= from at which words i and i + 1 differ only in their position bits; else n.
  size_t (*find_tie)(const u32* words, size_t from, size_t n, unsigned position_bits);
};

extern const Kernels portable_kernels;
extern const Kernels avx2_kernels;

const Kernels& kernels();

}  // namespace eorank::detail
