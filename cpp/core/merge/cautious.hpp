// The merge for totals that may be a little off: it makes the same picks as the heap, and also says
// whether the exact totals might have led to others.
//
// If each total is off by at most a part e of itself, so is each share. Two shares are then surely
// in the same order if they differ by 2e of the greater, and two gaps if they differ by 4e of the
// greatest share in them. That takes the runner-up of every comparison, so it is slower than the
// heap, and serves only a few picks.
#pragma once

#include "core/rule/greedy.hpp"
#include "core/runtime/tournament.hpp"

namespace eorank::detail {

class CautiousMerge {
 public:
  // Returns whether every pick is sure.
  template <MergeKey key>
  bool run(const SortedGroups& sorted, i64* out, size_t count) {
    EORANK_ASSERT(sorted.groups.size() < grain && !sorted.is_spread);
    // While two groups stay at 0, no pick can raise the bottom of the gap.
    if (key == MergeKey::midpoint || !sorted.has_idle)
      return merge_sized<key == MergeKey::share_after>(sorted, sorted.groups.size(), out, count);
    return merge_sized<false>(sorted, sorted.groups.size() - 2, out, count);
  }

 private:
  template <bool weighs_lowest>
  bool merge_sized(const SortedGroups& sorted, size_t groups, i64* out, size_t count) {
    if (groups <= 2) return merge_few<weighs_lowest, 2>(sorted, groups, out, count);
    if (groups <= 4) return merge_few<weighs_lowest, 4>(sorted, groups, out, count);
    if (groups <= 8) return merge_few<weighs_lowest, 8>(sorted, groups, out, count);
    heads_.reset(groups, exhausted);
    if (weighs_lowest) shares_.reset(groups, exhausted);
    return merge<weighs_lowest>(sorted, groups, heads_, shares_, cursors_.reserve(groups), out,
                                count);
  }

  template <bool weighs_lowest, size_t leaves>
  static bool merge_few(const SortedGroups& sorted, size_t groups, i64* out, size_t count) {
    Tournament<u64, leaves> heads, shares;
    u32 cursors[leaves];
    for (size_t g = 0; g < leaves; ++g) heads.leaf(g) = shares.leaf(g) = exhausted;
    return merge<weighs_lowest>(sorted, groups, heads, shares, cursors, out, count);
  }

  template <bool weighs_lowest, class Tree>
  static EORANK_INLINE bool merge(const SortedGroups& sorted, size_t groups, Tree& heads,
                                  Tree& shares, u32* cursors, i64* out, size_t count) {
    constexpr auto lower = [](u64 a, u64 b) { return choose(a < b, a, b); };
    // As in the heap, each carries its group in its lowest bits.
    u64 top = 0;
    for (size_t g = 0; g < groups; ++g) {
      cursors[g] = sorted.groups[g].begin;
      heads.leaf(g) = whole_grains(sorted.keys[cursors[g]]) | g;
      if (weighs_lowest)
        top = std::max(top, shares.leaf(g) = whole_grains(first_share(sorted, g)) | g);
    }
    const u64 rate = static_cast<u32>(2 * sorted.total_error * 0x1p32) + 1;
    const auto margin = [=](u64 share) { return (share >> 32) * rate + 8 * grain; };
    u64 least = heads.build(lower), lowest = weighs_lowest ? shares.build(lower) : 0;
    bool sure = true;
    for (size_t i = 0; i < count; ++i) {
      const u64 next = heads.without(least % grain, lower);
      u64 pick = least;
      bool clear = next - least > margin(next);
      if constexpr (weighs_lowest) {
        const u64 second = shares.without(lowest % grain, lower);
        const u64 after = heads.leaf(lowest % grain), highest = std::max(top, after);
        const u64 a = highest - second, b = std::max(top, least) - lowest;
        const bool one_lowest = second - lowest > margin(second);
        const bool one_gap = std::max(a, b) - std::min(a, b) > 2 * margin(highest);
        sure &= (second < grain) | (one_lowest & one_gap);
        const bool lowest_wins = lowest_group_wins(top, lowest, second, after, least);
        pick = choose(lowest_wins, after, least);
        clear |= lowest_wins;
        top = std::max(top, pick);
        lowest = shares.update(pick % grain, pick, lower);
      }
      const size_t g = pick % grain;
      out[i] = sorted.index[cursors[g]];
      sure &= clear;
      least = heads.update(g, whole_grains(sorted.keys[++cursors[g]]) | g, lower);
    }
    return sure;
  }

  Buffer<u32> cursors_;
  Tournament<u64> heads_, shares_;
};

}  // namespace eorank::detail
