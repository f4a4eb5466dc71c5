// DetGreedy and DetConstSort take the place of the merge, in the same pipeline.
#pragma once

#include "core/baselines/baselines.hpp"
#include "core/baselines/det_const_sort.hpp"
#include "core/baselines/det_greedy.hpp"

namespace eorank::detail {

inline Merged merge_to_targets(const Targets& targets, const Query& query,
                               const SortedGroups& sorted, i64* out, size_t count) {
  std::vector<Members> groups;
  groups.reserve(sorted.groups.size());
  for (const List& list : sorted.groups) {
    Part part(list.count, query.n);
    if (targets.labels) {
      const size_t target = targets.find(query.codes.label(list.code));
      if (target == targets.count) throw MissingTarget{};
      targets.sizes[target] = list.count;
      part = Part(targets.parts[target]);
    }
    groups.push_back(
        {part, list.count, list.size(), sorted.keys + list.begin, sorted.index + list.begin});
  }
  const auto rule = targets.rule == Targets::greedy ? det_greedy : det_const_sort;
  return rule(groups, query.draws, out, count);
}

}  // namespace eorank::detail
