// The tables that the first pass of a top k fills. select/statistics.hpp says what they are for.
#pragma once

#include "core/runtime/bits.hpp"

namespace eorank::detail {

// A peak is the highest p of this many neighbours.
constexpr size_t chunk_size = 64;
// The second pass looks at the peaks of this many candidates at a time.
constexpr size_t span_size = 64 * chunk_size;
// How many queries the first pass can take at once, one to a vector lane.
constexpr size_t transposed_rows = 8;

// As floats, doubles above 0 are raised by this much, so that none becomes 0.
constexpr double lift = 0x1p-126;
EORANK_INLINE float lifted(float p) { return p; }
EORANK_INLINE float lifted(double p) { return static_cast<float>(p > 0 ? p + lift : p); }
// Beside a p this high, neither that nor any underflow counts.
constexpr float least_plain = 0x1p-64f;

// The weight of a group that is in play whatever the others weigh.
constexpr float unknown_weight = __builtin_inff();

// A few groups: each has a row of `stripes` maxima, and `spare` more that it may overrun into.
struct MaskedTables {
  static constexpr size_t most_groups = 8, least_stripes = 32, spare = 8;
  // A sum is rounded at most 23 times as a float.
  static constexpr double error = 23 * 0x1p-24;

  size_t groups, stripes;
  float* maxima;
  double* totals;
};

// Many groups: entry `stripe * groups + code` of a table is for one group in one stripe. A block's
// candidates are dealt out among `active` stripes, which is a power of two.
struct Dealing {
  // Only a run of one group is summed in floats, four terms at a time.
  static constexpr double error = 2 * 0x1p-24;

  size_t groups, active;
  const u32* starts;  // (i % active) * groups, for each i below active + chunk_size
};

struct alignas(16) StripeCell {
  double sum, highest;
};

// Each entry of these has a lane for each query.
struct TransposedTables {
  float* maxima;
  double* sums;  // 2^copy_bits for each group, so that a run of one label does not wait on itself
  unsigned copy_bits;
  u32* peaks;        // but these are row by row,
  size_t row_peaks;  // so many for each
};

// What to prefetch for each of the rows. It may lie past the input's end.
struct RowsAhead {
  std::uintptr_t first;
  size_t prob_bytes, row_bytes;
};

// Some groups' weights, summed.
struct Heavy {
  double weight;
  size_t count;
};

}  // namespace eorank::detail
