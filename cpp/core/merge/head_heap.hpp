// The heart of the library: a heap over the groups' heads, which tracks the highest and the lowest
// share as it goes. It makes each pick in O(log G).
//
// A head's key is its group's share after the pick, or for the pairwise method, the midpoint of its
// step. One heap yields the head with the least key, and that is all that pairwise needs. Greedy
// must weigh that head against the lowest group's (rule/greedy.hpp). For this a second heap, over
// the shares, yields the lowest and the second lowest. The highest needs no heap, since shares only
// rise. Both heaps are tournament trees, whose fixed shape leaves no branch to mispredict.
#pragma once

#include <array>
#include <utility>

#include "core/merge/spread.hpp"
#include "core/rule/greedy.hpp"
#include "core/rule/shares.hpp"
#include "core/runtime/tournament.hpp"

namespace eorank::detail {

// The slot of each group's head: the whole state of a merge.
using Cursors = std::array<u32, Segments::most_groups>;

// A node is a share in whole grains with its group in the lowest bits, too low to affect a gap.
// With `spread` (spread.hpp), greedy's heads go by keys that are not their shares, so it holds
// both.
template <MergeKey key, unsigned depth, bool spread = false>
class HeadHeap {
 public:
  HeadHeap(const SortedGroups& sorted, const Cursors& start)
      : keys_(sorted.keys), index_(sorted.index), tie_rule_(sorted), cursor_(start) {
    EORANK_ASSERT(sorted.groups.size() <= leaves && sorted.total_error == 0);
    for (size_t g = 0; g < leaves; ++g) {
      heads_.leaf(g) = shares_.leaf(g) = exhausted | g;
      if constexpr (spread) head_share_[g] = exhausted | g;
      if (g >= sorted.groups.size()) continue;
      heads_.leaf(g) = node(keys_[start[g]], g);
      following_[g] = node(keys_[start[g] + 1], g);
      if constexpr (spread) {
        head_share_[g] = Spread::undo(keys_[start[g]]) | g;
        following_share_[g] = Spread::undo(keys_[start[g] + 1]) | g;
      }
      shares_.leaf(g) = share_before(sorted, g, start[g]) | g;
      top_ = std::max(top_, shares_.leaf(g));
    }
    least_ = heads_.build(first_head());
    lowest_ = shares_.build(lower);
  }

  // Takes the next `count` candidates and writes their indices.
  void take(i64* out, size_t count) {
    const u64* const keys = keys_;
    const u32* const index = index_;
    u64 least = least_, lowest = lowest_, top = top_;
    for (i64* const end = out + count; out != end; ++out) {
      u64 pick = least;
      if constexpr (key == MergeKey::share_after) {
        const u64 least_after = spread ? head_share_[group(least)] : least;
        // A head that leaves its group at the lowest share wins, and moves no share.
        if (!spread || (least_after ^ lowest) >= grain) {
          const u64 second = shares_.without(group(lowest), lower),
                    after = spread ? head_share_[group(lowest)] : heads_.leaf(group(lowest));
          pick = choose(lowest_group_wins(top, lowest, second, after, least_after), after,
                        least_after);
          top = std::max(top, pick);
          lowest = shares_.update(group(pick), pick, lower);
        }
      }
      const size_t g = group(pick), slot = cursor_[g]++;
      *out = index[slot];
      if constexpr (spread)
        head_share_[g] = std::exchange(following_share_[g], Spread::undo(keys[slot + 2]) | g);
      if constexpr (depth > 2) {  // more lists than the processor's prefetcher follows
        EORANK_PREFETCH(keys + slot + SortedGroups::look_ahead);
        EORANK_PREFETCH(index + slot + SortedGroups::look_ahead);
      }
      least = heads_.update(g, std::exchange(following_[g], node(keys[slot + 2], g)), first_head());
    }
    least_ = least;
    lowest_ = lowest;
    top_ = top;
  }

  const Cursors& cursors() const { return cursor_; }

 private:
  static constexpr size_t leaves = size_t{1} << depth;
  static size_t group(u64 node) { return node % leaves; }
  static constexpr auto lower = [](u64 a, u64 b) { return std::min(a, b); };

  static u64 node(u64 merge_key, size_t g) {
    return (key == MergeKey::midpoint ? whole_grains(merge_key) : merge_key) | g;
  }

  auto first_head() {
    return [this](u64 a, u64 b) {
      return EORANK_UNLIKELY((a ^ b) < grain) ? settle(a, b) : std::min(a, b);
    };
  }
  EORANK_NOINLINE u64 settle(u64 a, u64 b) {
    if (a >= exhausted) return a;
    const auto rank = [&](u64 node) { return tie_rule_.rank(group(node), cursor_[group(node)]); };
    return choose(rank(a) < rank(b) + (a < b), a, b);
  }

  const u64* keys_;
  const u32* index_;
  TieRule<key> tie_rule_;
  Cursors cursor_;
  Tournament<u64, leaves> heads_, shares_;
  u64 least_, lowest_, top_ = 0;
  u64 following_[leaves] = {};  // the node that comes after each head, loaded a pick early
  // With spread keys, the shares that the heads and those nodes stand for.
  u64 head_share_[spread ? leaves : 1] = {}, following_share_[spread ? leaves : 1] = {};
};

}  // namespace eorank::detail
