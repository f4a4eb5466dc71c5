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
#include "core/runtime/function_ref.hpp"

namespace eorank::detail {

class Merger {
 public:
  // Writes `count` indices, unless that needs more of some group than is at hand.
  Merged run(const Call& call, const Query& query, SortedGroups& sorted, i64* out, size_t count) {
    EORANK_ASSERT(sorted.is_sound() && count <= query.k);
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

    note(Turn::dial);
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
  struct Picks {
    const Query& query;
    SortedGroups& sorted;
    i64* out;
    size_t count;
    Threads threads;
  };

  Merged by_method(const Call& call, const Query& query, SortedGroups& sorted, i64* out,
                   size_t picks) {
    const Plan& plan = call.plan;
    // Two empty groups stand for the idle ones, which greedy counts in the gap.
    if (sorted.has_idle && plan.traits().criterion == Criterion::least_gap &&
        sorted.groups.size() > 1) {
      sorted.groups.resize(sorted.groups.size() + 2, sorted.empty_list(~u32{0}));
      if (!sorted.shown_shares.empty()) sorted.shown_shares.resize(sorted.groups.size());
    }
    Lists lists;
    lists.rough_totals = sorted.total_error > 0;
    lists.equal_steps = goes_in_rounds(query, sorted, picks);
    const Merge merge = plan.merge({sorted.candidates, picks, sorted.groups.size()}, lists);
    EORANK_ASSERT(!lists.rough_totals || sorted.groups.size() == 1 || merge == Merge::cautious ||
                  merge == Merge::stochastic);
    note(path_of(merge));
    const Picks wanted{query, sorted, out, picks, query.threads.for_candidates(picks)};
    return plan.weighs_lowest(sorted.groups.size())
               ? take<MergeKey::share_after>(call, merge, wanted)
               : take<MergeKey::midpoint>(call, merge, wanted);
  }

  // `key` is for the merges that go by shares.
  template <MergeKey key>
  EORANK_INLINE Merged take(const Call& call, Merge merge, const Picks& picks) {
    const auto& [query, sorted, out, count, threads] = picks;
    switch (merge) {
      case Merge::targets:
        return merge_to_targets(*call.targets, query, sorted, out, count);
      case Merge::stochastic:
        return stochastic_.run(query, sorted, out, count, threads);
      case Merge::by_value:
        return by_value_.run(query, sorted, out, count) == count ? Merged::complete
                                                                 : Merged::ran_out;
      case Merge::one_list:
        copy_in_pieces(sorted.index + sorted.groups[0].begin, count, out);
        break;
      case Merge::rounds:
        merge_rounds(sorted, out, count, threads);
        break;
      case Merge::cautious:
        return by_shares<key>(merge, picks, [&] {
          return cautious_.run<key>(picks.sorted, picks.out, picks.count) ? Merged::complete
                                                                          : Merged::in_doubt;
        });
      case Merge::two_way:
        return by_shares<key>(merge, picks, [&] {
          merge_two_way(picks.sorted, picks.out, picks.count, picks.threads);
          return Merged::complete;
        });
      case Merge::speculative:
      case Merge::head_heap:
        return by_shares<key>(merge, picks, [&] {
          merge_by_heap<key>(picks.sorted, picks.out, picks.count, picks.threads,
                             merge == Merge::speculative);
          return Merged::complete;
        });
      case Merge::short_sweep:
        return by_shares<key>(merge, picks, [&] {
          short_sweep_.run<key>(picks.sorted, picks.out, picks.count);
          return Merged::complete;
        });
      case Merge::sorted_sweep:
        return by_shares<key>(merge, picks, [&] {
          sorted_sweep_.run<key>(picks.sorted, picks.out, picks.count, picks.threads);
          return Merged::complete;
        });
    }
    return Merged::complete;
  }

  // Each pick is right while every group's true head is at hand. So the last of a list that was cut
  // carries a mark in its index, and only the final pick may show that mark.
  template <MergeKey key>
  static Merged by_shares(Merge merge, const Picks& picks, FunctionRef<Merged()> interleave) {
    const auto& [query, sorted, out, count, threads] = picks;
    bool marked = false;
    for (const List& group : sorted.groups) {
      if (!group.is_cut() || group.size() >= count) continue;
      if (group.size() == 0) return Merged::ran_out;
      sorted.index[group.end - 1] |= last_at_hand;
      marked = true;
    }
    write_keys<key>(query, sorted, count, merge, threads);
    const Merged merged = interleave();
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
