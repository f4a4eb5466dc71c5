// Sorts a short input within its groups: one pass of the sorting network over all candidates,
// which are then dealt out to their groups in order.
#pragma once

#include <utility>

#include "core/pool.hpp"
#include "core/query.hpp"
#include "core/sort/sort_run.hpp"
#include "core/totals.hpp"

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

    // In the shortest inputs every counter is a byte of one register. Counters in memory stall
    // on each repeat of a label.
    const bool packed = lists <= 8 && n + lists < 256;
    if (packed) {
      u64 counts = 0;
      for (size_t i = 0; i < n; ++i) counts += ones[list[i]];
      for (size_t code = 0; code < lists; ++code) cursor[code] = counts >> 8 * code & 255;
    } else {
      std::fill_n(cursor, lists, 0);
      for (size_t i = 0; i < n; ++i) ++cursor[list[i]];
    }
    pool.reset(n, lists);
    for (u32 code = 0, next = 0; code < lists; ++code) {
      const u32 count = cursor[code];
      if (count == 0) continue;
      cursor[code] = next;
      pool.add({code, next, next + count, count, 0}, query.zero_code());
      next += count + 1;
    }

    u64* const sorted_keys = pool.keys;
    u32* const index = pool.index;
    const auto deal = [&](auto next_slot) {
      for (size_t i = 0; i < n; ++i) {
        const u32 from = order[i];
        const size_t to = next_slot(list[from]);
        sorted_keys[to] = keys[from];
        index[to] = from;
      }
    };
    if (packed) {
      u64 cursors = 0;
      for (size_t code = 0; code < lists; ++code) cursors += cursor[code] * ones[code];
      deal(
          [&](u32 code) { return std::exchange(cursors, cursors + ones[code]) >> 8 * code & 255; });
    } else {
      deal([&](u32 code) { return cursor[code]++; });
    }
    for (List& group : pool.groups) {
      CoarseSum sum;
      sum.add(kernels().fixed_sum(sorted_keys + group.begin, group.count), group.count);
      group.total = total_of(sum, sorted_keys + group.begin, group.count);
    }
  }

 private:
  static constexpr u64 ones[8] = {1,          1 << 8,     1 << 16,    1 << 24,
                                  1ull << 32, 1ull << 40, 1ull << 48, 1ull << 56};

  Buffer<u64> keys_;
  Buffer<u32> lists_;
};

}  // namespace eorank::detail
