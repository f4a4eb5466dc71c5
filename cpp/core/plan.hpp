// Which path a ranking takes. Every path gives the same order, so the plan decides only the time.
#pragma once

#include "core/kernels/kernels.hpp"
#include "core/runtime/probe.hpp"

namespace eorank::detail {

struct Shape {
  size_t n, k, groups;  // k is at most n
  Method method = Method::greedy;
  bool in_batch = false;     // with neighbours, and without totals, exclude or shown
  bool has_targets = false;  // a baseline's, in place of a method
  bool equal_steps = false;  // every candidate adds the same to its group's share
  bool has_runs = false;     // raw scores of a prepared catalogue, without totals
  bool rough_totals = false;
  bool boosted = false;  // in place of a method
};

struct Plan {
  bool side_by_side;  // if so, the rest is for a query that the lanes leave in doubt
  bool rough_pass;    // the same, for one that the rough totals leave in doubt
  Path selection, sort, merge;
};

// Whether a top k is small enough for its input and its maxima to stay in the cache.
inline bool is_cached(size_t n, size_t k, size_t groups) {
  return n <= tuning::cached_length && k <= tuning::most_cached_picks &&
         groups * (k + 8) <= tuning::maxima_per_candidate * n;
}

// See select/statistics.hpp. Enough for a group's best k to lie mostly in different ones, or in a
// longer list, as many as are useful and have room.
inline size_t stripes_for(size_t n, size_t k, size_t groups) {
  if (is_cached(n, k, groups)) return size_t{1} << bit_width((k + k / 4) | 15);
  const size_t room = size_t{1} << bit_width(n / tuning::candidates_per_maximum / groups);
  const size_t useful = size_t{1} << bit_width(std::max(3 * k, tuning::cached_maxima) / groups | 7);
  return room < 8 ? 1 : std::min({room, useful, tuning::most_stripes});
}

inline size_t sample_size(size_t k, size_t groups) {
  return std::clamp(std::max(tuning::sample_per_group * groups, k), tuning::least_sample,
                    max_packed);
}

// Each stage asks with the shape that reaches it: after a selection, the sort sees the survivors,
// and the merge sees the groups that are still in play. In each line, what stands before `takes`
// says whether a path can be used, and what stands in it says whether that pays.
EORANK_INLINE Plan plan_for(const Shape& shape) {
  using namespace tuning;
  const size_t n = shape.n, k = shape.k, groups = shape.groups;
  const bool greedy = shape.method == Method::greedy && groups > 2;  // with two, it is pairwise
  const bool few_groups = groups <= most_heap_groups;
  const bool packs = n <= max_packed && groups <= max_packed;
  const bool cached = is_cached(n, k, groups) && n >= beats_sort(k, groups);
  const auto selection = [&]() EORANK_INLINE_LAMBDA {
    if (shape.boosted) {
      return takes(Path::rising_floors, n >= beats_boosted_sort(k)) ? Path::rising_floors
                                                                    : Path::no_selection;
    }
    const bool sampled = !cached && groups <= most_sampled_groups && one_pass_ratio * k <= n &&
                         sample_ratio * sample_size(k, groups) <= n;
    if (groups <= max_packed && takes(Path::one_pass, sampled)) return Path::one_pass;
    const bool small_k = n >= shortest_uncached && two_pass_ratio * k <= n;
    return takes(Path::two_passes, cached || small_k) ? Path::two_passes : Path::no_selection;
  }();
  const auto merge = [&]() EORANK_INLINE_LAMBDA {
    if (shape.has_targets) return Path::targets;
    if (groups == 1) return Path::one_list;
    if (shape.boosted) return Path::by_value;
    if (shape.method == Method::stochastic) return Path::stochastic;
    if (shape.rough_totals) return Path::cautious;
    if (shape.equal_steps && few_groups && takes(Path::rounds, true)) return Path::rounds;
    if (groups == 2 && takes(Path::two_way, true)) return Path::two_way;
    if (groups <= Segments::most_groups) {
      const bool is_long = k >= fewest_for_segments(groups);
      if (greedy && is_long && takes(Path::speculative, true)) return Path::speculative;
      if (takes(Path::head_heap, few_groups || (greedy && k <= groups))) return Path::head_heap;
    }
    return packs && takes(Path::short_sweep, true) ? Path::short_sweep : Path::sorted_sweep;
  }();
  const bool fits_lanes = shape.in_batch && !shape.boosted && n <= longest_side_by_side &&
                          groups <= (greedy ? Lanes::most_groups : 2);
  const bool quicker_alone =
      (groups <= 2 && k > two_way_picks) || (cached && n >= beats_lanes(k, groups));
  const bool few_picks = k <= most_cached_picks && n >= beats_exact(k, groups);
  const bool rough = shape.has_runs && groups <= max_packed && takes(Path::rough_pass, few_picks);
  return {fits_lanes && takes(Path::side_by_side, !quicker_alone && !rough), rough, selection,
          packs && takes(Path::short_sort, true) ? Path::short_sort : Path::long_sort, merge};
}

// Whether a batch of raw scores with shared labels should list their runs, for the rough pass.
inline bool lists_runs(size_t queries, size_t n, size_t k, size_t groups, bool isotonic) {
  Shape shape{n, k, groups};
  shape.has_runs = true;
  const bool pays = !isotonic || queries * n >= tuning::candidates_per_table * groups;
  return plan_for(shape).rough_pass && takes(Path::rough_pass, pays);
}

}  // namespace eorank::detail
