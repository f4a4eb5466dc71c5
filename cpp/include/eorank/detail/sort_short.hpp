// Sorts a short input within its groups: one pass of the sorting network over all candidates,
// which are then dealt out to their groups in order.
#pragma once

#include "pool.hpp"
#include "query.hpp"
#include "sort_run.hpp"
#include "totals.hpp"

namespace eorank::detail {

class ShortSort {
 public:
  static constexpr size_t longest = max_words;

  void run(const Query& query, Pool& pool) {
    const size_t n = query.n, lists = query.lists();
    u64* const keys = keys_.reserve(n);
    u32* const list = lists_.reserve(n + lists);
    u32* const cursor = list + n;
    query.read(0, n, keys, list);
    const ShortOrder order(keys, n, kernels().key_range(keys, n));

    std::fill_n(cursor, lists, 0);
    for (size_t i = 0; i < n; ++i) ++cursor[list[i]];
    pool.reset(n + lists);
    pool.groups.reserve(lists);
    for (u32 code = 0, next = 0; code < lists; ++code) {
      const u32 count = cursor[code];
      if (count == 0) continue;
      cursor[code] = next;
      pool.add({code, next, next + count, count, 0}, query.zero_code());
      next += count + 1;
    }

    u64* const sorted_keys = pool.keys.data();
    u32* const index = pool.index.data();
    for (size_t i = 0; i < n; ++i) {
      const u32 from = order[i], to = cursor[list[from]]++;
      sorted_keys[to] = keys[from];
      index[to] = from;
    }
    for (List& group : pool.groups) {
      CoarseSum sum;
      sum.add(kernels().fixed_sum(sorted_keys + group.begin, group.count), group.count);
      group.total = total_of(sum, sorted_keys + group.begin, group.count);
    }
  }

 private:
  Buffer<u64> keys_;
  Buffer<u32> lists_;
};

}  // namespace eorank::detail
