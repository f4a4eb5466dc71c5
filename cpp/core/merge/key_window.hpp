// Lists the entries in order of merge key, across all groups, one window of keys at a
// time. That is the order in which a heap would yield them, without its cache misses.
#pragma once

#include <numeric>
#include <vector>

#include "core/merge/quantiles.hpp"
#include "core/merge/spread.hpp"
#include "core/sort/runs.hpp"

namespace eorank::detail {

// For the pairwise method, a candidate. For greedy, the head that follows one in its group.
struct WindowEntry {
  u64 key;
  u32 index, group;
};

// The sorter puts high keys first.
inline u64 ascending(u64 share) { return ~share / grain; }

// The tie rule as stable sorts, last criterion first, of items that come in label order.
// `locate(item)` gives its group and its slot, and `keys` is scratch memory.
template <MergeKey key, class Locate>
void sort_by_tie_rule(const TieRule<key>& rule, RunSorter& sorter, u64* keys, u32* items, size_t n,
                      Locate locate) {
  for (size_t i = 0; i < n; ++i) {
    keys[i] = rule.prob_key(locate(items[i]).second);
    checkpoint_at(i);
  }
  sorter.sort(keys, items, n, n);
  if constexpr (key == MergeKey::midpoint) {
    for (size_t i = 0; i < n; ++i) {
      const auto [group, slot] = locate(items[i]);
      keys[i] = ascending(rule.share_after(group, slot));
      checkpoint_at(i);
    }
    sorter.sort(keys, items, n, n);
  }
}

// Sorts items by `keys`, which are ascending() of their merge keys, and then by the tie rule.
template <MergeKey key, class Locate>
void sort_by_merge_key(const TieRule<key>& rule, RunSorter& sorter, u64* keys, u32* items, size_t n,
                       Locate locate) {
  u64* const end = keys + n;
  sorter.sort(keys, items, n, n);
  for (u64* run = keys; (run = std::adjacent_find(run, end)) != end;) {
    u64* const next = std::find_if(run, end, [&](u64 other) { return other != *run; });
    sort_by_tie_rule(rule, sorter, run, items + (run - keys), static_cast<size_t>(next - run),
                     locate);
    run = next;
  }
}

// Holds one thread's place in the groups, and its scratch memory.
class alignas(64) KeyWindow {
 public:
  // Moves to the first key at or above `limit`, and returns how many entries lie before it.
  size_t seek(const SortedGroups& sorted, u64 limit) {
    cursor_.resize(sorted.groups.size());
    size_t position = 0;
    for (size_t g = 0; g < cursor_.size(); ++g) {
      cursor_[g] = limit ? first_from(sorted, sorted.groups[g], limit) : sorted.groups[g].begin;
      position += cursor_[g] - sorted.groups[g].begin;
    }
    return position;
  }

  // Sorts the entries from here up to `limit`, moves past them, and returns their number.
  template <MergeKey key>
  size_t advance(const SortedGroups& sorted, u64 limit) {
    checkpoint();
    const size_t n = collect(sorted, limit, key == MergeKey::share_after);
    if (key == MergeKey::share_after && sorted.is_spread) {
      for (size_t i = 0; i < n; ++i) {
        entries_[i].key = Spread::undo(entries_[i].key);
        checkpoint_at(i);
      }
    }
    u32* const order = order_.reserve(room_ + packed_padding);
    const TieRule<key> rule(sorted);
    const auto locate = [&](u32 entry) {
      const u32 group = entries_[entry].group;
      return std::pair(group, entry + to_slot_[group]);
    };
    positions_ = ~0u;
    if (n > max_packed) {
      std::iota(order, order + n, 0u);
      sort_by_merge_key(rule, sorter_, keys_.data(), order, n, locate);
    } else if (n > 0) {
      PackedKeys packed(order, n, n);
      packed.sort_descending(keys_.data());
      packed.each_tie([&](u32* run, size_t size) {
        u64* const keys = tied_.reserve(std::min(room_, max_packed));
        u64 differ = 0;
        for (size_t i = 0; i < size; ++i) {
          keys[i] = keys_[run[i] = packed.position(run[i])];
          differ |= keys[i] ^ keys[0];
        }
        differ ? sort_by_merge_key(rule, sorter_, keys, run, size, locate)
               : sort_by_tie_rule(rule, sorter_, keys, run, size, locate);
      });
      positions_ = packed.position(~0u);
    }
    return n;
  }

  // Frees all but its place.
  void release() {
    to_slot_.release();
    entries_.release();
    keys_.release();
    order_.release();
    sorter_ = {};
    room_ = 0;
  }

  const u32* heads() const { return cursor_.data(); }
  RunSorter& sorter() { return sorter_; }

  // The entries in sorted order.
  auto in_order() const {
    return [entries = entries_.data(), order = order_.data(), positions = positions_](
               size_t i) -> const WindowEntry& { return entries[order[i] & positions]; };
  }

 private:
  size_t collect(const SortedGroups& sorted, u64 limit, size_t ahead) {
    const u64 *const sorted_keys = sorted.keys, *const probs = sorted.probs.data();
    const u32* const sorted_index = sorted.index;
    u32 *const cursor = cursor_.data(), *const to_slot = to_slot_.reserve(cursor_.size());
    const size_t groups = cursor_.size();
    size_t n = 0;
    for (size_t g = 0;; grow(sorted, limit, n)) {
      u64* const keys = keys_.data();
      WindowEntry* const entries = entries_.data();
      const size_t room = room_;
      for (; g < groups; ++g) {
        const u32 soon = cursor[std::min(g + 8, groups - 1)];
        EORANK_PREFETCH(sorted_keys + soon);
        EORANK_PREFETCH(sorted_index + soon);
        if (groups <= tuning::groups_with_runs) {
          EORANK_PREFETCH(sorted_keys + soon + 8);
          EORANK_PREFETCH(sorted_keys + soon + 15);
          EORANK_PREFETCH(sorted_index + soon + 15);
          if (probs) {
            fetch_soon(probs, soon);
            fetch_soon(probs, soon + 8);
          }
        }
        size_t slot = cursor[g];
        to_slot[g] = static_cast<u32>(slot - n);
        for (; sorted_keys[slot] < limit && n < room; ++slot, ++n) {
          keys[n] = ascending(sorted_keys[slot]);
          entries[n] = {sorted_keys[slot + ahead], sorted_index[slot + ahead], static_cast<u32>(g)};
        }
        cursor[g] = static_cast<u32>(slot);
        if (n == room) break;
      }
      if (g == groups) return n;
    }
  }

  // Makes room for the whole window, of which n entries are at hand.
  EORANK_NOINLINE void grow(const SortedGroups& sorted, u64 limit, size_t n) {
    size_t needed = n;
    for (size_t g = 0; g < cursor_.size(); ++g) {
      for (size_t slot = cursor_[g]; sorted.keys[slot] < limit; ++slot) checkpoint_at(++needed);
    }
    room_ = needed + needed / 4 + 256;  // what goes unused is never touched
    keys_.extend(room_, n);
    entries_.extend(room_, n);
  }

  std::vector<u32> cursor_;
  size_t room_ = 0;
  Buffer<u32> to_slot_;  // for each group, what turns the number of an entry into its slot
  Buffer<WindowEntry> entries_;
  Buffer<u64> keys_, tied_;
  Buffer<u32> order_;
  u32 positions_ = 0;  // the bits of `order_` that count
  RunSorter sorter_;
};

}  // namespace eorank::detail
