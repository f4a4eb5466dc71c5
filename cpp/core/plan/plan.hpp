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
  bool by_headcount = false;
  bool is_raw = false;      // whether each pass has to apply curves
  bool contiguous = false;  // whether the groups lie in long runs
  size_t rows = 1;          // of probabilities with shared labels, that one thread takes in a row
};

struct Plan {
  bool lane_merge;  // if so, the rest is for a query that the lanes leave in doubt
  bool score_pass;  // the same, for one that the rough totals leave in doubt
  bool rough_sums;  // whether two passes try without exact sums
  bool transposed;  // and whether the first of them takes several rows at once
  Path selection, sort, merge;
};

// See select/statistics.hpp. Enough for a group's best to lie mostly in different ones, as far as
// there is room.
inline size_t stripes_for(size_t n, size_t k, size_t groups, Method method, bool is_transposed) {
  using namespace tuning;
  const auto enough_for = [](size_t picks, size_t least) {
    return std::min(size_t{1} << bit_width(picks | (least - 1)), most_stripes);
  };
  if (groups <= MaskedTables::most_groups && !is_transposed)
    return enough_for(k + k / 4, MaskedTables::least_stripes);
  const size_t fit = size_t{1} << bit_width(room_for_stripes(n, k, is_transposed) / groups) >> 1;
  // The stochastic method leaves no group out, so each needs a floor.
  if (fit < 4 && method == Method::stochastic && 16 * groups <= n) return 4;
  return fit < 4 ? 1 : std::min(fit, enough_for(useful_stripes(k, groups), 16));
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
  const size_t in_play =
      shape.method == Method::stochastic || shape.has_targets ? groups : std::min(groups, k);
  const bool small_k = k <= most_cached_picks && n >= beats_sort(k, in_play);
  const bool rough_sums = !shape.by_headcount && !shape.has_targets &&
                          groups <= most_rough_groups &&
                          takes(Path::rough_sums, k <= most_rough_picks(n) && 2 * groups <= n);
  const auto selection = [&]() EORANK_INLINE_LAMBDA {
    if (shape.boosted) {
      return takes(Path::rising_floors, n >= beats_boosted_sort(k)) ? Path::rising_floors
                                                                    : Path::no_selection;
    }
    const bool cached = small_k && (n <= cached_length || (rough_sums && !shape.is_raw));
    const bool sampled = !cached && groups <= most_sampled_groups && one_pass_ratio * k <= n &&
                         sample_ratio * sample_size(k, groups) <= n;
    if (groups <= max_packed && takes(Path::one_pass, sampled)) return Path::one_pass;
    const bool small_part = n >= shortest_uncached && two_pass_ratio * k <= n;
    return takes(Path::two_passes, small_k || small_part) ? Path::two_passes : Path::no_selection;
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
  const bool fits_lanes = shape.in_batch && !shape.boosted && n <= longest_in_lanes &&
                          groups <= (greedy ? Lanes::most_groups : 2);
  const bool quicker_alone = (groups <= 2 && k > two_way_picks) || !pays_in_lanes(n, k, groups) ||
                             (small_k && n >= beats_lanes(k, groups));
  const bool few_picks = k <= most_cached_picks && n >= beats_exact(k, groups);
  const bool rough = shape.has_runs && groups <= max_packed && takes(Path::score_pass, few_picks);
  const bool is_transposed =
      selection == Path::two_passes && rough_sums && shape.rows > 1 && groups <= max_packed &&
      takes(Path::transposed_pass, !shape.contiguous && pays_transposed(shape.rows, groups));
  return {fits_lanes && takes(Path::lane_merge, !quicker_alone && !rough),
          rough,
          rough_sums,
          is_transposed,
          selection,
          packs && takes(Path::short_sort, true) ? Path::short_sort : Path::long_sort,
          merge};
}

// Whether a batch of raw scores with shared labels should list their runs, for the score pass.
inline bool lists_runs(size_t queries, size_t n, size_t k, size_t groups, bool isotonic) {
  Shape shape{n, k, groups};
  shape.has_runs = true;
  const bool pays = !isotonic || queries * n >= tuning::candidates_per_table * groups;
  return plan_for(shape).score_pass && takes(Path::score_pass, pays);
}

}  // namespace eorank::detail
