// Which calls each quick path can rank.
//
// A path is taken only if it lists the call's rule and every feature that the call uses. So a new
// rule or feature goes by the general paths, until a quick one has been taught it and says so here.
#pragma once

#include "core/rule/traits.hpp"

namespace eorank::detail {

// What a call can ask for beyond a plain ranking by its rule.
enum class Feature : unsigned {
  seed,
  curves,
  strength,
  totals,
  exclude,
  shown,
  sums,       // the groups' own, reported back
  headcount,  // a baseline's steps, in place of p / T
  untried,    // stands for the next keyword, in tests. No path may list it
  count
};
using Features = EnumSet<Feature>;

struct Support {
  EnumSet<Rule> rules;
  Features features;
};

constexpr Support support_of(Path path) {
  constexpr Rule greedy = Rule::greedy, pairwise = Rule::pairwise, stochastic = Rule::stochastic,
                 boosts = Rule::boosts, targets = Rule::targets;
  constexpr Feature seed = Feature::seed, curves = Feature::curves, strength = Feature::strength,
                    totals = Feature::totals, exclude = Feature::exclude, shown = Feature::shown,
                    sums = Feature::sums, headcount = Feature::headcount;
  switch (path) {
    case Path::lane_merge:
      return {{greedy, pairwise, stochastic}, {seed, sums, curves, strength}};
    case Path::transposed_pass:
      return {{greedy, pairwise, stochastic}, {seed, sums, strength, totals, exclude, shown}};

    case Path::sifted_sample:
    case Path::factor_scan:
      return {{greedy, pairwise, stochastic, boosts},
              {seed, sums, curves, strength, exclude, shown}};
    case Path::own_runs:
    case Path::score_pass:
      return {{greedy, pairwise, stochastic}, {seed, sums, curves, strength, exclude, shown}};
    case Path::rising_floors:
      return {{boosts}, {seed, sums, curves, exclude, shown}};
    case Path::one_pass:
    case Path::two_passes:
      return {{greedy, pairwise, stochastic, targets},
              {seed, sums, curves, strength, totals, exclude, shown, headcount}};
    case Path::rough_sums:
      return {{greedy, pairwise, stochastic},
              {seed, sums, curves, strength, totals, exclude, shown}};
    case Path::coarse_totals:
      return {{greedy, pairwise, stochastic}, {seed, sums, curves, strength, exclude, shown}};
    case Path::singles_dropped:
      return {{greedy, pairwise}, {seed, sums, curves, strength, exclude, shown}};
    case Path::lists_dropped:
      return {{greedy, pairwise}, {seed, sums, curves, exclude}};

    case Path::short_sort:
      return {{greedy, pairwise, stochastic, boosts, targets},
              {seed, sums, curves, strength, totals, exclude, shown, headcount}};

    case Path::one_list:
      return {{greedy, pairwise, stochastic, boosts},
              {seed, sums, curves, strength, totals, exclude, shown, headcount}};
    case Path::cautious:
    case Path::spread_keys:
      return {{greedy, pairwise}, {seed, sums, curves, strength, totals, exclude, shown}};
    case Path::rounds:
      return {{greedy, pairwise}, {seed, headcount}};
    case Path::speculative:
      return {{greedy}, {seed, sums, curves, strength, totals, exclude, shown, headcount}};
    case Path::two_way:
    case Path::head_heap:
    case Path::short_sweep:
      return {{greedy, pairwise},
              {seed, sums, curves, strength, totals, exclude, shown, headcount}};

    // The general paths are what is left when no other is taken. They are never asked.
    case Path::no_selection:
    case Path::long_sort:
    case Path::sorted_sweep:
    case Path::stochastic:
    case Path::by_value:
    case Path::targets:
    case Path::count:
      break;
  }
  return {};
}

}  // namespace eorank::detail
