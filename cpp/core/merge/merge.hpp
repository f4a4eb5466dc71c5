// The merge: interleaves the sorted groups into one ranking.
//
// Start at head_heap.hpp, which is the paper's algorithm. The others make the same picks faster:
//
//   two_way.hpp       two groups need no heap;
//   speculative.hpp   a long ranking is cut into segments, which are merged side by side;
//   sorted_sweep.hpp  with many groups, one sort of all their keys replaces the heap;
//   short_sweep.hpp   the same, where the keys fit one sorting network;
//   rounds.hpp        where every step is the same, only ties are left to settle.
//
// Keys that crowd, as those of a peaked softmax do, are first spread out (spread.hpp).
//
// The stochastic method and the baselines' targets have merges of their own, and so have rough
// totals (cautious.hpp). Boosts need only a merge by value (by_value.hpp). Below a strength of 1,
// that also gives the plain sort, which the dial mixes with the method's own ranking.
#pragma once

#include "core/baselines/targets.hpp"
#include "core/merge/by_value.hpp"
#include "core/merge/cautious.hpp"
#include "core/merge/heap_threads.hpp"
#include "core/merge/rounds.hpp"
#include "core/merge/short_sweep.hpp"
#include "core/merge/sorted_sweep.hpp"
#include "core/merge/spread.hpp"
#include "core/merge/stochastic.hpp"
#include "core/merge/two_way.hpp"
#include "core/plan/call.hpp"
#include "core/plan/plan.hpp"

namespace eorank::detail {

class Merger {
 public:
  // Writes `count` indices, unless that needs more of some group than is at hand.
  Merged run(const Call& call, const Query& query, SortedGroups& sorted, i64* out, size_t count) {
    const size_t picks = std::min(count, sorted.size());
    if (picks < count) {
      const auto is_cut = [](const List& group) { return group.is_cut(); };
      if (std::any_of(sorted.groups.begin(), sorted.groups.end(), is_cut)) return Merged::ran_out;
      if (count - picks > sorted.zeros.size()) return Merged::ran_out;
      copy_in_pieces(sorted.index + sorted.zeros.begin, count - picks, out + picks);
    }
    if (picks == 0 && !call.targets) return Merged::complete;

    if (call.strength.is_full() || sorted.groups.size() == 1)
      return by_method(call, query, sorted, out, picks);

    note(Path::dial);
    u32* const plain = plain_.reserve(picks + 1);
    const size_t known = by_value_.run(query, sorted, plain, picks),
                 fair = call.strength.fair_picks(picks);
    const Merged merged =
        fair ? by_method(call, query, sorted, out + (picks - fair), fair) : Merged::complete;
    if (merged != Merged::complete) return merged;
    return dial_.run(call.strength, plain, known, query.n, 0, out, picks) ? merged
                                                                          : Merged::ran_out;
  }

 private:
  Merged by_method(const Call& call, const Query& query, SortedGroups& sorted, i64* out,
                   size_t picks) {
    // Two empty groups stand for the idle ones, which greedy counts in the gap.
    if (sorted.has_idle && call.options.method == Method::greedy && sorted.groups.size() > 1) {
      sorted.groups.resize(sorted.groups.size() + 2, sorted.empty_list(~u32{0}));
      if (!sorted.shown_shares.empty()) sorted.shown_shares.resize(sorted.groups.size());
    }
    Shape shape{sorted.candidates, picks, sorted.groups.size(), call.options.method};
    shape.has_targets = call.targets;
    shape.equal_steps = goes_in_rounds(query, sorted, picks);
    shape.rough_totals = sorted.total_error > 0;
    shape.boosted = query.boosts;
    const Path path = plan_for(shape).merge;
    const Threads threads = query.threads.for_candidates(picks);
    note(path);
    switch (path) {
      case Path::targets:
        return merge_to_targets(*call.targets, query, sorted, out, picks);
      case Path::stochastic:
        return stochastic_.run(query, sorted, out, picks, threads);
      case Path::by_value:
        return by_value_.run(query, sorted, out, picks) == picks ? Merged::complete
                                                                 : Merged::ran_out;
      case Path::one_list:
        copy_in_pieces(sorted.index + sorted.groups[0].begin, picks, out);
        return Merged::complete;
      case Path::rounds:
        merge_rounds(sorted, out, picks, threads);
        return Merged::complete;
      default:
        return shape.method == Method::greedy && shape.groups > 2
                   ? merge_by<MergeKey::share_after>(path, query, sorted, out, picks, threads)
                   : merge_by<MergeKey::midpoint>(path, query, sorted, out, picks, threads);
    }
  }

  // Each pick is right while every group's true head is at hand. So the last of a list that was cut
  // carries a mark in its index, and only the final pick may show that mark.
  template <MergeKey key>
  Merged merge_by(Path path, const Query& query, SortedGroups& sorted, i64* out, size_t count,
                  Threads threads) {
    bool marked = false;
    for (const List& group : sorted.groups) {
      if (!group.is_cut() || group.size() >= count) continue;
      if (group.size() == 0) return Merged::ran_out;
      sorted.index[group.end - 1] |= last_at_hand;
      marked = true;
    }
    write_keys<key>(query, sorted, count, path, threads);
    Merged merged = Merged::complete;
    if (path == Path::cautious) {
      if (!cautious_.run<key>(sorted, out, count)) merged = Merged::in_doubt;
    } else if (path == Path::two_way) {
      merge_two_way(sorted, out, count, threads);
    } else if (path == Path::short_sweep) {
      short_sweep_.run<key>(sorted, out, count);
    } else if (path == Path::sorted_sweep) {
      sorted_sweep_.run<key>(sorted, out, count, threads);
    } else {
      merge_by_heap<key>(sorted, out, count, threads, path == Path::speculative);
    }
    if (!marked) return merged;
    out[count - 1] &= ~i64{last_at_hand};
    const i64 marks = std::accumulate(out, out + count, i64{0}, std::bit_or<>());
    return marks & last_at_hand ? Merged::ran_out : merged;
  }

  ValueMerge by_value_;
  Dial dial_;
  Buffer<u32> plain_;
  CautiousMerge cautious_;
  ShortSweep short_sweep_;
  SortedSweep sorted_sweep_;
  StochasticMerge stochastic_;
};

}  // namespace eorank::detail
