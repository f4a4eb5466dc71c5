// Lists the pool's entries in order of merge key, across all groups, one window of keys at a
// time. That is the order in which a tree would yield them, without its cache misses.
#pragma once

#include <vector>

#include "quantiles.hpp"
#include "sort_run.hpp"

namespace eorank::detail {

// Holds one thread's place in the groups, and its scratch memory.
class alignas(64) KeyWindow {
 public:
  struct Entry {
    u32 slot, group;
  };

  // Moves to the first key at or above `limit`, and returns how many entries lie before it.
  size_t seek(const Pool& pool, u64 limit) {
    cursor_.resize(pool.groups.size());
    size_t position = 0;
    for (size_t g = 0; g < cursor_.size(); ++g) {
      cursor_[g] = limit ? first_from(pool, pool.groups[g], limit) : pool.groups[g].begin;
      position += cursor_[g] - pool.groups[g].begin;
    }
    return position;
  }

  // Sorts the entries from here up to `limit`, moves past them, and returns their number.
  template <MergeKey key>
  size_t advance(const Query& query, const Pool& pool, u64 limit) {
    const size_t n = collect(pool, limit);
    sorter_.sort(keys_.data(), order_.data(), n, n);
    const TieRule<key> rule(query, pool);
    for (size_t run = 0, next; run + 1 < n; run = next) {
      for (next = run + 1; next < n && keys_[next] == keys_[run];) ++next;
      if (EORANK_UNLIKELY(next - run > 1)) settle(rule, run, next);
    }
    return n;
  }

  const Entry& operator[](size_t i) const { return entries_[order_[i]]; }

 private:
  size_t collect(const Pool& pool, u64 limit) {
    const u64* const keys = pool.keys.data();
    const size_t groups = cursor_.size();
    size_t n = 0;
    for (u32 g = 0; g < groups; ++g) {
      const u32 soon = cursor_[std::min<size_t>(g + 6, groups - 1)];
      __builtin_prefetch(keys + soon);
      __builtin_prefetch(keys + soon + 8);
      __builtin_prefetch(&pool.index[soon]);
      u32 slot = cursor_[g];
      for (; keys[slot] < limit; ++slot, ++n) {
        if (EORANK_UNLIKELY(n == keys_.size())) grow();
        keys_[n] = ascending(keys[slot]);
        order_[n] = static_cast<u32>(n);
        entries_[n] = {slot, g};
      }
      cursor_[g] = slot;
    }
    return n;
  }

  __attribute__((noinline)) void grow() {
    const size_t size = keys_.size() * 5 / 4 + 256;
    entries_.reserve(size), entries_.resize(size);
    order_.reserve(size), order_.resize(size);
    keys_.reserve(size), keys_.resize(size);
  }

  // The sorter puts high keys first.
  static u64 ascending(u64 share) { return ~share / grain; }

  // The tie rule as stable sorts, last criterion first. Entries were collected in label order.
  template <MergeKey key>
  void settle(const TieRule<key>& rule, size_t begin, size_t end) {
    const auto sort_by = [&](auto criterion) {
      for (size_t i = begin; i < end; ++i) keys_[i] = criterion((*this)[i]) & ~sign_bit;
      sorter_.sort(&keys_[begin], &order_[begin], end - begin, end - begin);
    };
    sort_by([&](Entry entry) { return bit_cast<u64>(rule.prob(entry.slot)); });
    if constexpr (key == MergeKey::midpoint) {
      sort_by([&](Entry entry) { return ascending(rule.share_after(entry.group, entry.slot)); });
    }
  }

  std::vector<u32> cursor_;
  std::vector<u64> keys_;
  std::vector<u32> order_;
  std::vector<Entry> entries_;
  RunSorter sorter_;
};

}  // namespace eorank::detail
