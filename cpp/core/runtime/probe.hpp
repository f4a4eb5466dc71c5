// Lets tests and benchmarks force a path, and count which ones ran. No public interface reaches it.
//
// A lane is one slot of a vector register. The network is a sorting network over 32-bit words. A
// result is in doubt if a rounding error could have changed it, and an exact path then makes it
// again. Each path is given with when it is taken, and how it works.
//
// two_passes       A small k: the first pass sums each group and finds a floor that its best few
//                  reach; the second keeps what reaches it.
// rough_sums       Two passes, with a k of up to a few hundred: the sums are in floating point, and
//                  exact ones are taken only if a pick is in doubt.
// transposed_pass  The same, for rows with shared labels: the first pass reads eight rows at once,
//                  one to a vector lane.
// one_pass         A larger k, in a long list with few groups: a sample gives the floors, so one
//                  pass both sums exactly and keeps.
// own_runs         The next, for a query with labels of its own: first lists its candidates by
//                  group.
// score_pass       A small k, from raw scores: sums each group in single precision, and gives only
//                  its best few their exact p.
// rising_floors    A small k, under boosts: one pass keeps what can reach the k-th highest value so
//                  far; with curves, floors are raw scores.
// no_selection     A large k: the sort takes everything, and skips the buckets that k cannot reach.
// coarse_totals    Two passes, with a group of tiny p: tries that group's exact sum as a rough
//                  total, before summing it again at its own scale.
// singles_dropped  Two passes, with many groups of one candidate: keeps only the best of those.
// lists_dropped    No selection, with far more groups than picks: after the sort, leaves out the
//                  groups that the picks cannot reach.
// short_sort       The input fits one sorting network: one run of the network sorts every group.
// long_sort        Longer: one scatter into buckets by group and score, then the network on each.
// head_heap        A few groups, or a few picks: the heap, in O(log G) a pick.
// one_list         One group: a copy.
// two_way          Two groups: a plain merge by midpoint.
// speculative      Greedy, on a long ranking: 16 segments at once from guessed states, one to a
//                  vector lane; the heap checks each join.
// short_sweep, sorted_sweep Many groups: sorts all the heads' keys, at once or in windows; greedy
//                  then sweeps them in O(1) a pick.
// stochastic       That method: two lists at a time, up a tree.
// by_value         Boosts: takes the head of highest p times its factor.
// dial             A strength below 1: mixes the method's first picks with a merge by p.
// cautious         After rough sums or the score pass: the same picks as the heap, and whether
//                  exact totals might have led to others.
// rounds           Demographic parity, in groups of one size: every step ties, so each round is
//                  sorted by p.
// targets          DetGreedy and DetConstSort: their own rules, on the same sorted groups.
// factor_scan      A small k, from float32 factors: sums and sifts each tile of scores as it is
//                  made.
// sifted_sample    The same, after a retrieval: scans the Ranker's sample, whose factors lie
//                  together, in the same way.
// lane_merge       16 or more short queries, in up to 256 groups: merges them at once, one to a
//                  vector lane.
// spread_keys      Keys that crowd, as in a peaked softmax: gives them new keys, which differ and
//                  sort as the tie rule would, since ties are slow to settle.
#pragma once

#include <algorithm>
#include <atomic>

#include "core/runtime/enum_set.hpp"

namespace eorank::detail {

// clang-format off
// What the plan chooses among. plan/support.hpp says which calls each can rank.
#define EORANK_PATHS(X) \
  X(lane_merge) X(transposed_pass) \
  X(factor_scan) X(sifted_sample) X(score_pass) X(own_runs) \
  X(rising_floors) X(one_pass) X(two_passes) X(no_selection) \
  X(rough_sums) X(coarse_totals) X(singles_dropped) X(lists_dropped) \
  X(short_sort) X(long_sort) \
  X(one_list) X(cautious) X(rounds) X(two_way) X(speculative) X(head_heap) X(short_sweep) \
  X(sorted_sweep) X(stochastic) X(by_value) X(targets) X(spread_keys)
// What can happen along a path. These are only counted.
#define EORANK_TURNS(X) \
  X(label_table) X(label_bitmap) X(lane_in_doubt) X(scan_cut) X(scan_left) X(block_in_parts) \
  X(scores_unsuited) X(scores_in_doubt) X(sums_in_doubt) X(quota_missed) X(kept_too_many) \
  X(reservoir_cut) X(floors_rose) X(filter_in_threads) X(fine_totals) X(zeros_added) \
  X(ties_by_key) \
  X(explored) X(dial) X(tree_missed) X(segment_stood) X(segment_redone) X(heap_part_stood) \
  X(sweep_in_threads) X(sweep_fell_back)
// clang-format on
#define EORANK_LISTED(name) name,
enum class Path : unsigned { EORANK_PATHS(EORANK_LISTED) count };
enum class Turn : unsigned { EORANK_TURNS(EORANK_LISTED) count };
#undef EORANK_LISTED

// There is one for the whole process. It must not be set during a call.
struct Probe {
  static constexpr unsigned most_shrink = 10;

  EnumSet<Path> always, never;
  unsigned shrink = 0;   // divides the sizes of parts, samples, buckets and windows by 2^shrink
  bool untried = false;  // gives every call Feature::untried
  bool counting = false;
  std::atomic<size_t> paths[static_cast<size_t>(Path::count)] = {};
  std::atomic<size_t> turns[static_cast<size_t>(Turn::count)] = {};

  // Leaves the counts.
  void switch_off() {
    always = never = {};
    shrink = 0;
    untried = counting = false;
  }
};
inline Probe probe;

EORANK_INLINE size_t shrunk(size_t size) { return std::max<size_t>(1, size >> probe.shrink); }

EORANK_INLINE void note(Path path, size_t times = 1) {
  if (EORANK_UNLIKELY(probe.counting)) probe.paths[static_cast<size_t>(path)] += times;
}
EORANK_INLINE void note(Turn turn, size_t times = 1) {
  if (EORANK_UNLIKELY(probe.counting)) probe.turns[static_cast<size_t>(turn)] += times;
}

}  // namespace eorank::detail
