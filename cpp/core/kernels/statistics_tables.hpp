// The tables that the first pass of a top k fills. select/statistics.hpp says what they are for.
#pragma once

#include "core/runtime/bits.hpp"

namespace eorank::detail {

// A peak is the highest p of this many neighbours.
constexpr size_t chunk_size = 64;
// How many queries the first pass can take at once, one to a vector lane.
constexpr size_t abreast = 8;

// As floats, doubles above 0 are raised by this much, so that none becomes 0.
constexpr double lift = 0x1p-126;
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
  size_t active;
  const u32* starts;  // (i % active) * groups, for each i below active + chunk_size
};

struct alignas(16) StripeCell {
  double sum, highest;
};

// Each entry of these has a lane for each query.
struct AbreastTables {
  float* maxima;
  double* sums;  // 2^copy_bits for each group, so that a run of one label does not wait on itself
  unsigned copy_bits;
};

// Some groups' weights, summed.
struct Heavy {
  double weight;
  size_t count;
};

}  // namespace eorank::detail
