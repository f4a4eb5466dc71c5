// The kernels: every inner loop, behind one table of functions.
//
// Each is written once, in this folder's header for its stage, over the types of vectors.hpp. A
// file in isa/ compiles them all for one instruction set, and the best set that the processor runs
// is chosen at first use. Every set gives the same bits, but for rough sums and products of
// factors.
#pragma once

#include "core/kernels/curve_tables.hpp"
#include "core/kernels/product_tables.hpp"
#include "core/kernels/statistics_tables.hpp"
#include "core/plan/tuning.hpp"
#include "core/runtime/bits.hpp"
#include "eorank/eorank.hpp"

namespace eorank::detail {

template <class Visit>
EORANK_INLINE auto with_reals(Probs probs, Visit visit) {
  return probs.is_float ? visit(static_cast<const float*>(probs.data))
                        : visit(static_cast<const double*>(probs.data));
}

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
  u32 reach;  // how near to either end doubles are told apart, in 2^-20 of an octave
};

// List i has the buckets from first[i] up to first[i + 1]. A cell's quantile, of 2^16, picks one.
struct BucketTables {
  const u32 *first, *quantile;
  size_t lists;
};

constexpr unsigned count_shift = 96;  // where a sum keeps its number of terms

// Asks for items[i], which may lie past the end, to be brought into the second-level cache.
template <class T>
EORANK_INLINE void fetch_soon(const T* items, size_t i) {
  EORANK_PREFETCH(bit_cast<const char*>(bit_cast<std::uintptr_t>(items) + i * sizeof(T)), 0, 2);
}

// Calls visit(i) for each i below n, and before every eight, fetch(i).
template <class Visit, class Fetch>
EORANK_INLINE void in_eights(size_t n, Visit visit, Fetch fetch) {
  size_t i = 0;
  for (; i + 8 <= n; i += 8) {
    fetch(i);
    EORANK_EACH (j, 8) visit(i + j);
  }
  for (; i < n; ++i) visit(i);
}

// Input to prefetch while a block is worked on, so that the wait for memory overlaps with work.
struct Ahead {
  std::uintptr_t probs, labels;  // they may lie past the input's end, where a prefetch is harmless
  size_t prob_bytes, label_bytes;

  // Call for every eighth candidate.
  EORANK_INLINE void prefetch(size_t i) const {
    fetch_soon(bit_cast<const char*>(probs), i * prob_bytes);
    fetch_soon(bit_cast<const char*>(labels), i * label_bytes);
  }
  // The same for `count` candidates from i on, at once. That is a multiple of 16.
  EORANK_INLINE void prefetch_lines(size_t i, size_t count) const {
    const char* const first = bit_cast<const char*>(probs + i * prob_bytes);
    EORANK_EACH (line, count / 16) fetch_soon(first, 64 * line);
    if (prob_bytes == 8) {
      EORANK_EACH (line, count / 16) fetch_soon(first, 4 * count + 64 * line);
    }
    for (size_t at = 0; at < count * label_bytes; at += 64)
      fetch_soon(bit_cast<const char*>(labels), i * label_bytes + at);
  }
};

// How far past the end `sort_packed` may write.
constexpr size_t packed_padding = 64;

constexpr u32 float_one = 0x3f800000;

// A packed key of the short sort holds a list's code, the leading bits of a p, and a position.
struct KeyLayout {
  unsigned list_bits, position_bits;
  // The bits of two floats. Probabilities beyond them tie; by default, those below 2^-32.
  u32 high = float_one, low = float_one - (1 << 28);
};

// A sum of round(p * 2^62) in two halves, with no carry between them, and its number of terms.
struct alignas(16) SplitSum {
  static constexpr size_t most_terms = size_t{1} << 20;
  static constexpr unsigned term_shift = 43;
  static constexpr double low_offset = 0x1.8p-10;  // its bits come with each term

  u64 high, low;  // in units of 2^-21 and 2^-62

  // As a CoarseSum.
  EORANK_INLINE u128 joined() const {
    const u64 terms = high >> term_shift;
    const auto rest = static_cast<i64>(low - terms * bit_cast<u64>(low_offset));
    return (u128{terms} << count_shift) + (u128{high - (terms << term_shift)} << 41) +
           static_cast<u128>(rest);
  }
};

// Exact sums, with room for at least four groups. Each has 2^copy_bits, so that a run of one label
// does not wait on itself.
struct SumTables {
  SplitSum* sums;
  size_t groups;
  unsigned copy_bits;
  double counted_above;  // lower p are not counted as terms
};

struct Floors {
  const float* of;  // each code
  size_t codes;
  float least;  // none is lower
};

// Floors for values that nothing has checked. A value passes if, with `sign` flipped, it reaches
// its floor. It also passes, to be checked, if its `size_bits` as an integer are above `largest`.
struct Screen {
  const float* floors;
  size_t codes;
  float least;
  u32 sign, size_bits, largest;
};

// A table that kernels look lists up in has room for at least this many.
constexpr size_t shortest_table = 32;

// Queries to merge side by side, each sorted within its groups.
struct Lanes {
  static constexpr size_t count = 16, most_groups = 256;
  // Five tables of 32 bits for each lane and group, a few rows to spare, and then the candidates.
  static constexpr size_t table_items = 5 * count * (most_groups + 4) / 2;
  static constexpr size_t scratch_for(size_t rows) { return table_items + 3 * count * (rows + 2); }

  size_t rows, groups;  // the most of any lane
  unsigned list_bits, position_bits;
  // Packed key i of a lane is at lane * stride + i. Those from a lane's end up to `rows` are
  // `padding`: the list `groups`, at position 0.
  const u32* packed;
  u32 padding;
  size_t stride;
  bool is_float, shuffles;  // the latter leaves equal probabilities in doubt
  bool two_groups;          // they go by a point of each step, and more groups by the greedy rule
  double points[count];     // the first group's; the second's is 1 minus it
  const void* probs;
  u32 start[count];   // of the probs that the lane's positions index
  i64 offset[count];  // makes an index of a position
  u32 wanted[count];  // how many picks
  i64* out[count];
  // Unless null, the first `plain_picks` positions of each lane's plain sort go here, `stride`
  // apart.
  u32* plain;
  size_t plain_picks;
  u64* scratch;  // of scratch_for(rows) items
  Ahead ahead;
};

// The state of greedy in each of several segments of one list.
struct Segments {
  static constexpr size_t most_groups = 32;

  const u64* keys;
  const u32* index;
  size_t groups;
  u64 ceiling[Lanes::count];  // about the highest share that each will reach
  // Entry Lanes::count * g + lane is for group g.
  u64 share[most_groups * Lanes::count];
  u32 cursor[most_groups * Lanes::count];
};

struct Kernels {
  const char* name;

  // Labels' ordinals are unsigned and sort as the labels do.
  Range (*label_range)(Labels labels, size_t n);
  void (*label_ordinals)(Labels labels, size_t n, u64* out);
  // out = ordinal - range.low, forced into the range.
  void (*label_codes)(Labels labels, size_t n, Range range, u32* out);
  // out = the low 32 bits of ordinal - low. Returns the greatest, or more if some have other bits.
  // Labels of up to 32 bits that are below `low` wrap round.
  u64 (*shift_labels)(Labels labels, size_t n, u64 low, u32* out);
  void (*narrow_codes)(const u32* codes, size_t n, std::uint8_t* out);

  // Gives `zero_code` to the candidates with p = 0. Returns whether there are any.
  bool (*list_zeros)(Probs probs, size_t n, u32 zero_code, u32* codes);
  // The sum of round(p * 2^62).
  u128 (*fixed_sum)(const u64* keys, size_t n);
  // Adds a block to the tables. False if a value is no probability.
  bool (*add_exactly)(Probs probs, const u32* codes, size_t n, const SumTables& tables,
                      const Ahead& ahead);

  // Writes a block's peaks, and returns it as floats, in `room` if need be. Null if a value is no
  // probability.
  const float* (*find_peaks)(Probs probs, size_t n, float* room, u32* peaks);
  // Three ways to add such a block, which starts at `position`, to the group statistics. Each is
  // followed by what turns its tables into a total and a best for each group.
  void (*add_masked)(const float* probs, Labels codes, size_t n, size_t position,
                     const MaskedTables& tables, const Ahead& ahead);
  void (*sum_masked)(const MaskedTables& tables, double* totals, float* bests);
  void (*add_scattered)(const float* probs, Labels codes, size_t n, size_t position,
                        const Dealing& dealing, StripeCell* cells, const Ahead& ahead);
  void (*sum_cells)(const StripeCell* cells, size_t groups, size_t stripes, double* totals,
                    float* bests);
  // This one also writes the peaks of floats. False if `find_peaks` must look at them after all.
  bool (*add_transposed)(const float* const* rows, const u32* codes, size_t n, size_t position,
                         const Dealing& dealing, const TransposedTables& tables, RowsAhead ahead);
  void (*sum_transposed)(const TransposedTables& tables, size_t groups, size_t stripes,
                         double* totals, float* bests);

  // Total over best, followed by a chunk of zeros. Returns whether any is unknown for being faint.
  bool (*weigh_groups)(const double* totals, const float* bests, size_t n, float* weights);
  // The known weights from `least` up, which is above 0.
  Heavy (*sum_heavy)(const float* weights, size_t n, float least);
  // Lists the codes of those, and of the unknown ones. Returns their number.
  size_t (*list_heavy)(const float* weights, size_t n, float least, u32* codes);

  // out[i] = the greatest of maxima[i], maxima[i + folded], ... Both counts are multiples of 8.
  void (*fold_maxima)(const float* maxima, size_t count, size_t folded, u32* out);
  // Sets bit i if mask[i] is not 0.
  void (*add_mask)(const std::uint8_t* mask, size_t n, u64* bits);
  // How many i have a bit, and a mask[i] of 0.
  u32 (*count_unmasked)(const std::uint8_t* mask, size_t n, const u64* bits);

  // Writes how many bits are set before each word, and returns how many are in all.
  size_t (*count_before)(const u64* bits, size_t words, u32* before);

  // Returns a block with 0 wherever a bit is set: a copy in `room`, unless none is.
  const void* (*zero_marked)(Probs probs, size_t n, const u64* bits, void* room);
  // Sets bit i of a block to whether probs[i] as a float reaches its floor, unless it is set
  // in `hidden`, which may be null. Returns a bit for each of `bits` that is not 0.
  unsigned (*mark_reached)(Probs probs, const u32* codes, size_t n, const Floors& floors,
                           const u64* hidden, u64* bits, const Ahead& ahead);
  // A bit for each of 64 peaks that reaches the floor.
  u64 (*mark_peaks)(const u32* peaks, float floor);
  // Lists the places that reach `least` in the whole chunks that have a bit in `wanted`, but for
  // those in `hidden`, which may be null. Returns
  // their number, and may write two more.
  size_t (*list_reached)(Probs probs, u64 wanted, double least, const u64* hidden,
                         std::uint16_t* places);
  // Bit i says whether mix(state + i * golden) >> 1 is at least `least_key`, which is below 2^63.
  u64 (*mark_high_ties)(u64 state, u64 least_key);
  // As `mark_reached`, for what passes a screen.
  unsigned (*mark_screened)(Probs values, const u32* codes, size_t n, const Screen& screen,
                            u64* bits, const Ahead& ahead);
  // False if a value is no probability.
  bool (*score_cells)(Probs probs, size_t n, CellMap map, u32* cells);
  void (*find_buckets)(const u32* list, const u32* cells, size_t n, const BucketTables& tables,
                       u32* buckets, const Ahead& ahead);

  // Keys are below 2^63.
  Range (*key_range)(const u64* keys, size_t n);
  // packed[i] = (high - keys[i]) >> shift << position_bits | i
  void (*pack_keys)(const u64* keys, size_t n, u64 high, unsigned shift, unsigned position_bits,
                    u32* packed);
  // Splits the bits of floats above indices into keys and indices. `packed` may be `keys`.
  void (*unpack)(const u64* packed, size_t n, u64* keys, u32* index);
  // Keys that sort by list, and then nearly by descending p. `any_zero` may be set in vain.
  ProbFlags (*pack_candidates)(Probs probs, const u32* list, size_t n, KeyLayout layout,
                               u32* packed);
  // Sorts ascending. The two may be one.
  void (*sort_packed)(const u32* packed, size_t n, u32* sorted);
  // The same, for the buckets and windows of a long list.
  void (*sort_bucket)(const u32* packed, size_t n, u32* sorted);
  // Merges all lanes at once. Returns a bit for each lane whose result is in doubt.
  unsigned (*merge_lanes)(const Lanes& lanes);
  // Takes `picks` in each segment, `stride` apart in `out`. Returns a bit for each that is in
  // doubt.
  unsigned (*take_segments)(Segments& state, i64* out, size_t stride, size_t picks);
  // The first i >= from at which keys i and i + 1 differ only in their position bits, or else n.
  size_t (*find_tie)(const u32* packed, size_t from, size_t n, unsigned position_bits);

  // What curves take of a block of scores: themselves, or their log-odds. NaN for any that is
  // refused. `out` has room for a whole block.
  void (*curve_inputs)(Probs scores, size_t n, const CurveTable& curves, double* out);
  // The p of each score in a block, or NaN. The two may be one.
  void (*apply_curves)(Probs scores, const u32* codes, size_t n, const CurveTable& curves,
                       double* out);
  // keys[i] = codes[i] << 16 | i
  void (*number_places)(const u32* codes, size_t n, u32* keys);
  // Moves the keys that have a bit to `with_bit`, and closes up the rest. Both keep their order.
  // Returns how many stay.
  size_t (*split_by_bit)(u32* keys, size_t n, u32 bit, u32* with_bit);
  // The keys of a tile, with NaN where `hidden`, unless that is null, has a bit. False if any other
  // is NaN or past the largest. It may write up to the next multiple of 8.
  bool (*rough_keys)(Probs scores, size_t n, const RoughScale& scale, const u64* hidden,
                     float* keys);
  // Adds a tile's runs to the tables, and fetches the input from `next` on. It leaves out those
  // whose cells are not flat, lists their positions in `steep`, and returns their number.
  size_t (*add_runs)(const float* keys, const Run* runs, size_t count, const RoughTables& tables,
                     const void* next, u32* steep);
  // As `fold_maxima`, for values of either sign or NaN. Gives integers that sort as they do. Both
  // counts are multiples of 8.
  void (*fold_values)(const float* values, size_t count, size_t folded, u32* out);
  // Lists the positions in these runs whose values are at least `floor`, until they are past
  // `room`.
  size_t (*find_reached)(const Run* runs, size_t count, float floor, const RoughTables& tables,
                         u32* out, size_t room);
  // The sum of floor(p * half_scale^2) over at most 2^15 keys, where each term is below 2^95.
  u128 (*fine_sum)(const u64* keys, size_t n, double half_scale);

  // Panels take as much room as the items' rows would, with both their sizes rounded up to 64.
  void (*pack_items)(const ItemRows& items, void* panels);
  // Two ways to write each user's scores of the items: from their panels, or from their rows.
  void (*multiply_panels)(const void* panels, const ItemRows& items, const UserRows& users,
                          const ScoreRows& scores, Lines ahead);
  void (*multiply_rows)(const ItemRows& items, const UserRows& users, const ScoreRows& scores);
  // Adds n to each user's row.
  void (*add_biases)(Probs biases, size_t n, size_t users, const ScoreRows& scores);
  // How far the furthest is from 0. It is not finite if one of them is not.
  double (*largest_size)(Probs values, size_t n);
  // The next three take at most a chunk of scores, and may read up to 63 more. This makes each that
  // has a bit NaN.
  void (*hide_scores)(float* scores, size_t n, const u64* hidden);
  // The rough sum of their p, under a curve that is not isotonic.
  double (*sum_probs)(const float* scores, size_t n, const RoughCurve& curve);
  // Lists the places of those that reach the floor, and returns their number. It may write one
  // more.
  size_t (*list_reaching)(const float* scores, size_t n, float floor, u32* out);
};

extern const Kernels portable_kernels, avx2_kernels, neon_kernels;
const Kernels& avx512_kernels();
const Kernels& portable16_kernels();

// Throws if the environment asks for a set that cannot run.
const Kernels& choose_kernels();

EORANK_INLINE const Kernels& kernels() {
  static const Kernels& chosen = choose_kernels();
  return chosen;
}

}  // namespace eorank::detail
