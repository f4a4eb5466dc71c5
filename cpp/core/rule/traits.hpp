// The rules by which groups are merged, and all that the other stages know of each.
#pragma once

#include <iterator>
#include <stdexcept>

#include "core/plan/stages.hpp"
#include "eorank/eorank.hpp"

namespace eorank::detail {

// The public methods, and then what can take a method's place.
enum class Rule : unsigned { greedy, pairwise, stochastic, boosts, targets, count };

// What decides between the groups' heads.
enum class Criterion { least_gap, least_midpoint, other };
// A rule that is `drawn` gives each query draws of its own, from a fresh seed if there is none.
enum class Order { fixed, drawn };
// Whether a top k can end before a light group's turn comes. See select/weigher.hpp.
enum class Starts { heavy_groups, every_group };
// What becomes of candidates that are on the screen already.
enum class OnScreen { count_in_shares, left_out, refused };

struct RuleTraits {
  Rule rule;
  const char* name;
  Merge general_merge;  // which can make every ranking by this rule
  Criterion criterion;
  Order order;
  Starts starts;
  OnScreen shown;
};

// clang-format off
inline constexpr RuleTraits rule_traits[] = {
  {Rule::greedy, "greedy", Merge::sorted_sweep, Criterion::least_gap,
   Order::fixed, Starts::heavy_groups, OnScreen::count_in_shares},
  {Rule::pairwise, "pairwise", Merge::sorted_sweep, Criterion::least_midpoint,
   Order::fixed, Starts::heavy_groups, OnScreen::count_in_shares},
  {Rule::stochastic, "stochastic", Merge::stochastic, Criterion::other,
   Order::drawn, Starts::every_group, OnScreen::refused},
  {Rule::boosts, "boosts", Merge::by_value, Criterion::other,
   Order::drawn, Starts::every_group, OnScreen::left_out},
  {Rule::targets, "targets", Merge::targets, Criterion::other,
   Order::fixed, Starts::every_group, OnScreen::refused},
};
// clang-format on

constexpr bool has_every_row() {
  for (size_t i = 0; i < std::size(rule_traits); ++i) {
    if (static_cast<size_t>(rule_traits[i].rule) != i) return false;
  }
  return std::size(rule_traits) == static_cast<size_t>(Rule::count);
}
static_assert(has_every_row(), "each rule needs a row of traits, in its own place");

constexpr const RuleTraits& traits_of(Rule rule) { return rule_traits[static_cast<size_t>(rule)]; }

// The public methods count from 0 with no gap. Past the last, this gives Rule::count.
constexpr Rule rule_of(Method method) {
  switch (method) {
    case Method::greedy:
      return Rule::greedy;
    case Method::pairwise:
      return Rule::pairwise;
    case Method::stochastic:
      return Rule::stochastic;
  }
  return Rule::count;
}

}  // namespace eorank::detail
