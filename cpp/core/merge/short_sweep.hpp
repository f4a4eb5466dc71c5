// Many groups in a short list: one pass of the sorting network puts all candidates in order of
// merge key. That is the pairwise ranking as it stands, and the input of greedy's sweep.
#pragma once

#include "core/merge/greedy_sweep.hpp"
#include "core/merge/key_window.hpp"
#include "core/sort/packed_keys.hpp"

namespace eorank::detail {

class ShortSweep {
 public:
  template <MergeKey key>
  void run(SortedGroups& sorted, i64* out, size_t count) {
    const size_t n = sorted.size();
    PackedKeys packed(packed_.reserve(n + packed_padding), n, sorted.spare);
    const TieRule<key> rule(sorted);
    std::uint16_t* const group_of = group_of_.reserve(sorted.spare);
    pack_keys(sorted, rule, packed, group_of);
    packed.sort();
    packed.each_tie([&](u32* run, size_t size) { settle(sorted, rule, packed, run, size); });

    const u32* const item = packed.data();
    const u32 slots = packed.position(~0u);
    if constexpr (key == MergeKey::midpoint) {
      for (size_t i = 0; i < count; ++i) out[i] = sorted.index[item[i] & slots];
    } else {
      if (sorted.is_spread) undo_spread(sorted);
      sweep_.start(sorted, nullptr, sorter_);
      sweep_.write_to(out, count);
      sweep_.sweep(n, [=, keys = sorted.keys + 1, index = sorted.index + 1](size_t i) {
        const u32 slot = item[i] & slots;
        return WindowEntry{keys[slot], index[slot], group_of[slot]};
      });
    }
  }

 private:
  // Every group ends at a whole share, so those packed keys would all tie. They go in the upper
  // half of the range instead, by the probability that settles them. Spread keys are there already.
  template <MergeKey key>
  static void pack_keys(const SortedGroups& sorted, const TieRule<key>& rule, PackedKeys& packed,
                        std::uint16_t* group_of) {
    constexpr u64 one = 0x3ff0000000000000;
    const unsigned bits = packed.position_bits();
    const u32 leading = ~packed.position(~0u);
    const u64* const keys = sorted.keys;
    u32* item = packed.data();
    for (size_t g = 0; g < sorted.groups.size(); ++g) {
      const u32 begin = sorted.groups[g].begin, end = sorted.groups[g].end;
      for (u32 slot = begin; slot < end; ++slot) {
        *item++ = (static_cast<u32>(keys[slot] >> 31) & leading) | slot;
        group_of[slot] = static_cast<std::uint16_t>(g);
      }
      if (key == MergeKey::share_after && !sorted.is_spread) {
        u32* last = item;
        for (u32 slot = end; slot > begin && keys[slot - 1] >= whole_share; --slot) {
          const u64 below_one = std::min((one - rule.prob_key(slot - 1)) >> 27, u64{0x7fffffff});
          *--last = (1u << 31 | static_cast<u32>(below_one)) >> bits << bits | (slot - 1);
        }
      }
    }
  }

  template <MergeKey key>
  EORANK_NOINLINE void settle(const SortedGroups& sorted, const TieRule<key>& rule,
                              const PackedKeys& packed, u32* run, size_t n) {
    if (n <= tuning::most_by_insertion) {
      return packed.insertion_sort(run, n, [&](u32 a, u32 b) {
        if ((sorted.keys[a] ^ sorted.keys[b]) >= grain) return sorted.keys[a] < sorted.keys[b];
        return rule.rank(group_of_[a], a) < rule.rank(group_of_[b], b);
      });
    }
    u64* const keys = keys_.reserve(n);
    for (size_t i = 0; i < n; ++i)
      keys[i] = ascending(sorted.keys[run[i] = packed.position(run[i])]);
    sort_by_merge_key(rule, sorter_, keys, run, n,
                      [&](u32 slot) { return std::pair(group_of_[slot], slot); });
  }

  Buffer<std::uint16_t> group_of_;
  Buffer<u32> packed_;
  Buffer<u64> keys_;
  RunSorter sorter_;
  GreedySweep sweep_;
};

}  // namespace eorank::detail
