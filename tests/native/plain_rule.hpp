// Checks a ranking against the plain O(nG) rule, with none of the core's code.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <vector>

#include "eorank/eorank.h"

#define CHECK(condition)                                                 \
  if (!(condition)) {                                                    \
    std::fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition); \
    std::abort();                                                        \
  }

// `totals` is indexed by label, or null. With `shuffled`, equal probabilities may go in any order.
// Of the stochastic method, this checks only that it is a merge with the zeros last.
inline void check_ranking(const std::vector<double>& p, const std::vector<int64_t>& labels,
                          const double* totals, int64_t method, bool shuffled,
                          const std::vector<int64_t>& order) {
  struct Group {
    std::vector<size_t> queue;  // worst first
    long double total = 0, share = 0;
  };
  std::map<int64_t, Group> by_label;
  std::vector<size_t> zeros;
  for (size_t i = p.size(); i-- > 0;) {
    Group& group = by_label[labels[i]];
    (p[i] > 0 ? group.queue : zeros).push_back(i);
    group.total += p[i];
  }
  std::vector<Group*> groups;
  for (auto& [label, group] : by_label) {
    std::stable_sort(group.queue.begin(), group.queue.end(),
                     [&](size_t a, size_t b) { return p[a] < p[b]; });
    if (totals) group.total = std::max<long double>(group.total, totals[label]);
    if (group.total > 0) groups.push_back(&group);
  }

  std::vector<bool> seen(p.size());
  for (const int64_t index : order) {
    const auto i = static_cast<size_t>(index);
    CHECK(i < p.size() && !seen[i]);
    seen[i] = true;
    Group& picked = by_label[labels[i]];
    std::vector<size_t>& queue = p[i] > 0 ? picked.queue : zeros;
    CHECK(shuffled ? p[queue.back()] == p[i] : queue.back() == i);

    long double highest = 0, lowest = 9, second = 9;
    for (const Group* group : groups) {
      highest = std::max(highest, group->share);
      second = std::min(second, std::max(lowest, group->share));
      lowest = std::min(lowest, group->share);
    }
    const auto score = [&](const Group& group) {
      const long double step = p[group.queue.back()] / group.total, after = group.share + step;
      return method == EORANK_PAIRWISE
                 ? group.share + step / 2
                 : std::max(highest, after) -
                       std::min(after, group.share == lowest ? second : lowest);
    };
    const long double merit = p[i] == 0 ? 99 : method == EORANK_STOCHASTIC ? -1 : score(picked);
    for (const Group* group : groups) CHECK(group->queue.empty() || merit <= score(*group) + 1e-10);
    if (p[i] > 0) picked.share += p[i] / picked.total;
    queue.pop_back();
  }
}
