// DetGreedy (Geyik, Ambler and Kenthapadi, 2019): each place goes to the best head among the groups
// that are below their minimum, or else among those below their maximum.
#pragma once

#include <vector>

#include "core/baselines/members.hpp"
#include "core/runtime/interrupt.hpp"
#include "core/runtime/tournament.hpp"

namespace eorank::detail {

inline Merged det_greedy(std::vector<Members>& groups, const RandomDraws& draws, i64* out,
                         size_t count) {
  // A group at its maximum gets a place only once those below theirs have run out.
  enum Need : u32 { ran_out, at_maximum, below_maximum, below_minimum };
  struct State {
    Candidate head;
    Need need;
    u64 until;  // the place at which its need rises
  };
  constexpr u64 never = ~u64{0};
  const auto state_at = [](const Members& group, u64 place) -> State {
    if (group.ran_out()) return {{}, ran_out, never};
    const Candidate head = group.has_head() ? group.head() : Candidate{never, 0};
    const u64 opens = group.part.opens(group.taken + 1);
    if (place < opens) return {head, at_maximum, opens};
    const u64 due = group.part.due(group.taken + 1);
    return place < due ? State{head, below_maximum, due} : State{head, below_minimum, never};
  };
  std::vector<State> states;
  states.reserve(groups.size() + 1);
  for (const Members& group : groups) states.push_back(state_at(group, 1));

  const auto none = static_cast<u32>(groups.size());
  states.push_back({{}, ran_out, never});

  const auto needier = [&](u32 a, u32 b) {
    const State &first = states[a], &second = states[b];
    return (first.need != second.need ? first.need > second.need
                                      : first.head.beats(second.head, draws))
               ? a
               : b;
  };
  const auto sooner = [&](u32 a, u32 b) { return states[a].until < states[b].until ? a : b; };
  Tournament<u32> by_need(none, none), by_place(none, none);
  for (u32 g = 0; g < none; ++g) by_need.leaf(g) = by_place.leaf(g) = g;
  u32 neediest = by_need.build(needier), soonest = by_place.build(sooner);
  const auto renew = [&](u32 g, u64 place) {
    states[g] = state_at(groups[g], place);
    neediest = by_need.update(g, g, needier);
    soonest = by_place.update(g, g, sooner);
  };
  for (size_t place = 1; place <= count; ++place) {
    while (states[soonest].until <= place) renew(soonest, place);
    if (neediest == none || !groups[neediest].has_head()) return Merged::ran_out;
    out[place - 1] = groups[neediest].head().index;
    ++groups[neediest].taken;
    renew(neediest, place + 1);
    if (place % 4096 == 0) checkpoint();
  }
  return Merged::complete;
}

}  // namespace eorank::detail
