// Puts each run of equal probabilities in a sorted pool into the seed's order.
#pragma once

#include "core/pool.hpp"
#include "core/query.hpp"
#include "core/sort/sort_run.hpp"

namespace eorank::detail {

// Equal keys must be adjacent and in input order, as far as each list's first k reach.
inline void shuffle_ties(const Query& query, Pool& pool, RunSorter& sorter) {
  u64* const keys = pool.keys;
  u32* const index = pool.index;
  const auto shuffle_list = [&](size_t begin, size_t end) {
    const size_t last = std::min(end, begin + query.k);
    for (size_t run = begin, next; run < last; run = next) {
      const u64* const stop = keys + std::min(end, last + 1);
      run =
          static_cast<size_t>(std::adjacent_find(static_cast<const u64*>(keys + run), stop) - keys);
      if (run >= last) break;
      const u64 key = keys[run];
      for (next = run + 2; next < end && keys[next] == key;) ++next;
      for (size_t i = run; i < next; ++i)
        keys[i] = query.chance.key(query.places ? query.places[index[i]] : index[i]);
      sorter.sort(keys + run, index + run, next - run, last - run);
      std::fill(keys + run, keys + next, key);
    }
  };
  for (const List& group : pool.groups) shuffle_list(group.begin, group.end);
  shuffle_list(pool.zeros_begin, pool.zeros_end);
}

}  // namespace eorank::detail
