// Checks the totals that a caller gives, and puts them in place of the groups' own sums.
#pragma once

#include <cmath>
#include <vector>

#include "core/input/source.hpp"

namespace eorank::detail {

// A caller's sum of floats may have been taken in single precision.
inline bool is_valid_total(const Source& source, double given, double group_sum) {
  return std::isfinite(given) &&
         given >=
             group_sum * (1 - (source.call.probs.is_float && !source.call.curves ? 1e-5 : 1e-9));
}

// A group with only zeros here has no list, yet with a total above 0 it counts in the gap. So this
// gives an empty list to every group in the pool that has none.
inline void list_every_group(const Source& source, SortedGroups& sorted) {
  std::vector<std::uint8_t> present(source.query.codes.count);
  const u64* const excluded = source.excluded;
  source.each_block(0, source.query.n, nullptr, [=, found = present.data()](const Block block) {
    for (size_t i = 0; i < block.size; ++i) {
      if (!has_bit(excluded, block.begin + i)) found[block.codes[i]] = true;
    }
  });
  std::vector<List> groups;
  auto listed = sorted.groups.begin();
  for (u32 code = 0; code < present.size(); ++code) {
    const bool has_list = listed != sorted.groups.end() && listed->code == code;
    if (has_list || present[code]) groups.push_back(has_list ? *listed++ : sorted.empty_list(code));
  }
  sorted.groups = std::move(groups);
}

inline bool has_zeros(const Source& source) {
  u32 any = 0;
  source.each_block(0, source.query.n, nullptr, [&](const Block block) {
    with_reals(block.probs, [&](const auto* probs) {
      u32 in_block = 0;
      for (size_t i = 0; i < block.size; ++i) in_block |= -u32{probs[i] == 0};
      any |= in_block;
    });
  });
  return any;
}

inline void apply_totals(const Source& source, SortedGroups& sorted) {
  if (sorted.groups.size() < source.query.codes.count &&
      (sorted.zeros.count || (sorted.may_lack_groups && has_zeros(source)))) {
    list_every_group(source, sorted);
  }
  size_t size = 0;
  for (List group : sorted.groups) {
    const double given = source.given_total(group.code);
    if (!is_valid_total(source, given, group.total)) {
      throw InvalidTotal(source.number, source.query.codes.label(group.code), given, group.total);
    }
    group.total = std::max(group.total, given);
    if (group.total > 0) sorted.groups[size++] = group;
  }
  sorted.groups.resize(size);
}

}  // namespace eorank::detail
