// Merges any number of groups, O(log G) a pick. One tree finds the head with the least key,
// which is all that the pairwise method needs; greedy keeps a second tree on the shares.
#pragma once

#include "greedy_rule.hpp"
#include "shares.hpp"
#include "tournament.hpp"

namespace eorank::detail {

// A node is a share in whole grains with its group in the bits below. In 64 bits, the group must
// stay far enough below a grain to make no difference to a gap.
constexpr size_t max_groups_in_64_bits = grain / 8;

// A view of a merge under way. Its whole state is `cursor`, the slot of each group's head.
template <MergeKey key, class Node, unsigned fixed_depth>
class TreeMerge {
 public:
  static unsigned depth_for(size_t groups) {
    return fixed_depth ? fixed_depth : bit_width(groups - 1);
  }
  static size_t nodes_for(size_t groups) { return size_t{greedy ? 4 : 2} << depth_for(groups); }

  TreeMerge(const Query& query, const Pool& pool, u32* cursor, Node* nodes)
      : keys_(pool.keys.data()),
        index_(pool.index.data()),
        cursor_(cursor),
        query_(&query),
        pool_(&pool),
        heads_(nodes, depth_for(pool.groups.size())),
        shares_(nodes + 2 * heads_.leaves(), depth_for(pool.groups.size())) {
    for (size_t g = 0; g < heads_.leaves(); ++g) {
      const bool real = g < pool.groups.size();
      heads_.leaf(g) = node(real ? keys_[cursor[g]] : exhausted, g);
      if constexpr (greedy) {
        const u64 share = !real                               ? exhausted
                          : cursor[g] == pool.groups[g].begin ? 0
                                                              : keys_[cursor[g] - 1];
        shares_.leaf(g) = node(share, g);
        if (real) top_ = std::max(top_, shares_.leaf(g));
      }
    }
    heads_.build(first_head());
    least_ = heads_.winner();
    if constexpr (greedy) {
      shares_.build(lower);
      lowest_ = shares_.winner();
    }
  }

  // Takes the next candidate, writes its index, and returns its group.
  EORANK_INLINE size_t take(i64* out) {
    Node pick = least_;
    if constexpr (greedy) {
      const size_t low = group(lowest_);
      pick = greedy_pick(top_, lowest_, shares_.least_without(low), heads_.leaf(low), least_,
                         tolerance);
      top_ = std::max(top_, pick);
      lowest_ = shares_.update(group(pick), pick, lower);
    }
    const size_t g = group(pick), slot = cursor_[g]++;
    *out = index_[slot];
    if constexpr (fixed_depth == 0) {  // more lists than the processor's prefetcher follows
      __builtin_prefetch(keys_ + slot + 8);
      __builtin_prefetch(index_ + slot + 8);
    }
    least_ = heads_.update(g, node(keys_[slot + 1], g), first_head());
    return g;
  }

  void take(i64* out, size_t count) {
    TreeMerge local = *this;  // stays in registers
    for (size_t i = 0; i < count; ++i) local.take(out + i);
    *this = local;
  }

  const u32* cursor() const { return cursor_; }

 private:
  static constexpr bool greedy = key == MergeKey::share_after;
  static constexpr unsigned widening = sizeof(Node) == sizeof(u64) ? 0 : 32;
  static constexpr Node node_grain = Node{grain} << widening;
  // Each of the four shares in two gaps is rounded by up to half a grain.
  static constexpr Node tolerance = node_grain * 5 / 2;

  static Node node(u64 share, size_t g) {
    return Node{greedy ? share : whole_grains(share)} << widening | g;
  }
  static size_t group(Node value) { return static_cast<size_t>(value & (node_grain - 1)); }
  static constexpr auto lower = [](Node a, Node b) { return std::min(a, b); };

  __attribute__((noinline)) static Node settle(const Query* query, const Pool* pool,
                                               const u32* cursor, Node a, Node b) {
    if (a >= node(exhausted, 0)) return a;
    const size_t g = group(a), h = group(b);
    return TieRule<key>(*query, *pool)(g, cursor[g], h, cursor[h]) ? a : b;
  }
  auto first_head() const {
    return [this](Node a, Node b) {
      if (EORANK_UNLIKELY((a ^ b) < node_grain)) return settle(query_, pool_, cursor_, a, b);
      return std::min(a, b);
    };
  }

  const u64* keys_;
  const u32* index_;
  u32* cursor_;
  const Query* query_;
  const Pool* pool_;
  Tournament<Node, fixed_depth> heads_, shares_;
  Node least_ = 0, lowest_ = 0, top_ = 0;
};

}  // namespace eorank::detail
