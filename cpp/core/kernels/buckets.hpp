// Which bucket of the long sort a candidate goes to.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

// The bits of a float are close to its logarithm, so the difference below is close to log-odds:
// scores that crowd at either end still spread over many cells. The upper half of a double
// serves in the same way, and reaches over more octaves.
bool score_cells(Probs probs, size_t n, const CellMap map, u32* __restrict cells) {
  return with_reals(probs, [=](const auto* __restrict values) {
    using Real = std::decay_t<decltype(*values)>;
    const auto low = static_cast<Real>(map.low), high = static_cast<Real>(map.high);
    const auto scale = static_cast<Real>(sizeof(Real) == 4 ? lesser(map.scale, 1e38) : map.scale);
    const i32 reach = static_cast<i32>(sizeof(Real) == 4 ? float_one : map.reach);
    const auto log_of = [=](Real distance) {
      if constexpr (sizeof(Real) == 4) {
        return lesser(greater(bit_cast<i32>(distance * scale), 0), reach);
      } else {
        constexpr i32 one = 0x3ff00000;
        const auto leading = static_cast<i32>(bit_cast<u64>(distance * scale) >> 32);
        return lesser(greater(leading, one - reach), one);
      }
    };
    using Word = std::conditional_t<sizeof(Real) == 4, u32, u64>;
    Word invalid = 0;  // in its sign bit
    for (size_t i = 0; i < n; ++i) {
      const Real p = values[i] + 0;
      invalid |= bit_cast<Word>(p) | (bit_cast<Word>(Real{1}) - bit_cast<Word>(p));
      cells[i] = static_cast<u32>(log_of(high - p) - log_of(p - low) + reach) >> map.shift;
    }
    return invalid >> (8 * sizeof(Word) - 1) == 0;
  });
}

template <size_t table_size>
void look_up_buckets(const u32* list, const u32* cells, size_t n, const BucketTables tables,
                     u32* buckets, const Ahead ahead) {
  const float* const first = reinterpret_cast<const float*>(tables.first);  // only moved
  for (size_t i = 0; i < n; i += width) {
    EORANK_EACH (line, (width + 7) / 8) ahead.prefetch(i + 8 * line);
    const Unsigneds start = Unsigneds(look_up<table_size>(first, list + i));
    const Unsigneds next = Unsigneds(look_up<table_size>(first + 1, list + i));
    const Unsigneds part =
        Unsigneds(look_up<0>(reinterpret_cast<const float*>(tables.quantile), cells + i));
    EORANK_AT(Unsigneds, buckets[i]) = start + ((next - start) * part >> 16);
  }
}

void find_buckets(const u32* list, const u32* cells, size_t n, const BucketTables& tables,
                  u32* buckets, const Ahead& ahead) {
  const size_t done = n / width * width;
  with_table_size(tables.lists, [&](auto size) {
    look_up_buckets<size>(list, cells, done, tables, buckets, ahead);
  });
  for (size_t i = done; i < n; ++i) {
    const u32* const bounds = tables.first + list[i];
    buckets[i] = bounds[0] + ((bounds[1] - bounds[0]) * tables.quantile[cells[i]] >> 16);
  }
}

}  // namespace
}  // namespace eorank::detail
