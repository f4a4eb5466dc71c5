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
    // While two groups stay at 0, no pick can raise the bottom of the gap.
    if (key == MergeKey::midpoint || !sorted.has_idle)
      return merge<key == MergeKey::share_after>(sorted, sorted.groups.size(), out, count);
    return merge<false>(sorted, sorted.groups.size() - 2, out, count);
  }

 private:
  template <bool weighs_lowest>
  bool merge(const SortedGroups& sorted, size_t groups, i64* out, size_t count) {
    constexpr auto lower = [](u64 a, u64 b) { return choose(a < b, a, b); };
    // As in the heap, each carries its group in its lowest bits.
    u32* const cursors = cursors_.reserve(groups);
    heads_.reset(groups, exhausted);
    if (weighs_lowest) shares_.reset(groups, exhausted);
    u64 top = 0;
    for (size_t g = 0; g < groups; ++g) {
      cursors[g] = sorted.groups[g].begin,
      heads_.leaf(g) = whole_grains(sorted.keys[cursors[g]]) | g;
      if (weighs_lowest)
        top = std::max(top, shares_.leaf(g) = whole_grains(first_share(sorted, g)) | g);
    }
    const u64 rate = static_cast<u32>(2 * sorted.total_error * 0x1p32) + 1;
    const auto margin = [=](u64 share) { return (share >> 32) * rate + 8 * grain; };
    u64 least = heads_.build(lower), lowest = weighs_lowest ? shares_.build(lower) : 0;
    bool sure = true;
    for (size_t i = 0; i < count; ++i) {
      const u64 next = heads_.without(least % grain, lower);
      u64 pick = least;
      bool clear = next - least > margin(next);
      if constexpr (weighs_lowest) {
        const u64 second = shares_.without(lowest % grain, lower);
        const u64 after = heads_.leaf(lowest % grain), highest = std::max(top, after);
        const u64 a = highest - second, b = std::max(top, least) - lowest;
        const bool one_lowest = second - lowest > margin(second);
        const bool one_gap = std::max(a, b) - std::min(a, b) > 2 * margin(highest);
        sure &= (second < grain) | (one_lowest & one_gap);
        const bool lowest_wins = lowest_group_wins(top, lowest, second, after, least);
        pick = choose(lowest_wins, after, least), clear |= lowest_wins;
        top = std::max(top, pick), lowest = shares_.update(pick % grain, pick, lower);
      }
      const size_t g = pick % grain;
      out[i] = sorted.index[cursors[g]], sure &= clear;
      least = heads_.update(g, whole_grains(sorted.keys[++cursors[g]]) | g, lower);
    }
    return sure;
  }

  Buffer<u32> cursors_;
  Tournament<u64> heads_, shares_;
};

}  // namespace eorank::detail
