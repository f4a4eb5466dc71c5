// The order of equal probabilities within a group: by raw score if there is one, and then by the
// seed if there is one. What is still equal stays in input order.
#pragma once

#include <numeric>

#include "core/sort/runs.hpp"
#include "core/sort/sorted_groups.hpp"

namespace eorank::detail {

class TieSort {
 public:
  void run(const Query& query, SortedGroups& sorted) {
    const auto settle = [&](const List& list) {
      if (query.n > checkpoint_spacing) checkpoint();
      u32* const index = sorted.index + list.begin;
      each_tie(sorted.keys + list.begin, index, list.size(), query.k, [&](auto... run) {
        query.scores ? by_score(query, run...) : by_seed(query, run...);
      });
    };
    if (sorted.may_tie && (query.scores || query.draws.shuffled())) {
      for (const List& group : sorted.groups) settle(group);
      if (!query.scores) settle(sorted.zeros);
    }
    if (query.scores && sorted.zeros.size() && sorted.size() < query.k) refill_zeros(query, sorted);
  }

 private:
  // Calls settle(keys, index, size, wanted) for each run of equal keys that the first `wanted` of
  // these n reach. It may overwrite the keys, which are then put back.
  template <class Settle>
  static void each_tie(u64* keys, u32* index, size_t n, size_t wanted, Settle settle) {
    const size_t last = std::min(n, wanted);
    for (size_t run = 0, next; run < last; run = next) {
      run =
          static_cast<size_t>(std::adjacent_find(keys + run, keys + std::min(n, last + 1)) - keys);
      if (run >= last) break;
      const u64 key = keys[run];
      for (next = run; next < n && keys[next] == key; ++next) checkpoint_at(next);
      settle(keys + run, index + run, next - run, last - run);
      std::fill(keys + run, keys + next, key);
    }
  }

  template <class KeyOf>
  void sort_by(u64* keys, u32* index, size_t n, size_t wanted, KeyOf key_of) {
    for (size_t i = 0; i < n; ++i) {
      keys[i] = key_of(index[i]);
      checkpoint_at(i);
    }
    sorter_.sort(keys, index, n, wanted);
  }

  void by_seed(const Query& query, u64* keys, u32* index, size_t n, size_t wanted) {
    sort_by(keys, index, n, wanted, [&](u32 position) { return query.tie_key(position); });
  }

  // For one group. The sorter's keys have 63 bits, so a score's last bit takes a round of its own.
  void by_score(const Query& query, u64* keys, u32* index, size_t n, size_t wanted) {
    const Scores& scores = *query.scores;
    const bool falls = scores.falls_at(index[0]);
    sort_by(keys, index, n, wanted, [&](u32 position) { return scores.key(position, falls) >> 1; });
    each_tie(keys, index, n, wanted, [&](auto... close) {
      sort_by(close..., [&](u32 position) { return scores.key(position, falls) & 1; });
      if (query.draws.shuffled())
        each_tie(close..., [&](auto... equal) { by_seed(query, equal...); });
    });
  }

  // The zeros of all groups are one list, in input order. Each group keeps its places there, and
  // fills them in the order of its scores.
  EORANK_NOINLINE void refill_zeros(const Query& query, SortedGroups& sorted) {
    const size_t n = sorted.zeros.size(), wanted = std::min(n, query.k);
    u32* const places = sorted.index + sorted.zeros.begin;
    std::vector<u32> code_of(n), by_group(n), next(query.scores->codes.count + 1);
    for (size_t i = 0; i < n; ++i) {
      query.scores->codes.copy(places[i], 1, &code_of[i]);
      ++next[code_of[i] + 1];
      checkpoint_at(i);
    }
    std::partial_sum(next.begin(), next.end(), next.begin());
    std::vector<u32> end = next;
    for (size_t i = 0; i < n; ++i) {
      by_group[end[code_of[i]]++] = places[i];
      checkpoint_at(i);
    }
    u64* const keys = sorted.keys + sorted.zeros.begin;
    for (size_t code = 0; code + 1 < next.size(); ++code) {
      if (const size_t size = end[code] - next[code]; size > 1)
        by_score(query, keys, &by_group[next[code]], size, wanted);
    }
    std::fill_n(keys, n, 0);
    for (size_t i = 0; i < wanted; ++i) {
      places[i] = by_group[next[code_of[i]]++];
      checkpoint_at(i);
    }
  }

  RunSorter sorter_;
};

}  // namespace eorank::detail
