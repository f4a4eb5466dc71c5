// Shares the queries of a batch out among threads.
#pragma once

#include <vector>

#include "core/ranker.hpp"

namespace eorank::detail {

// `slice(j)` locates query j, and `n` is the number of candidates in all. `rank(ranker, slice,
// threads)` is called once for each query.
template <class SliceOf, class Rank>
void rank_batch(const Call& call, size_t n, size_t queries, SliceOf slice, Rank rank) {
  const unsigned team_size = threads_for(n, call.options.threads);
  Team team(team_size);
  const Threads threads(team, team_size);

  // A query that would keep one thread busy long after the rest gets them all, afterwards.
  const size_t huge =
      threads == 1 ? all : std::max(2 * candidates_per_thread, n / (4 * size_t{threads}));
  struct alignas(64) Worker {
    Ranker ranker;
  };
  std::vector<Worker> workers;
  workers.reserve(threads);
  for (unsigned worker = 0; worker < threads; ++worker) workers.push_back({Ranker(call)});
  parallel_items(threads, queries, [&](size_t j, unsigned worker) {
    const Slice at = slice(j);
    if (at.size < huge) rank(workers[worker].ranker, at, Threads());
  });
  for (size_t j = 0; j < queries && threads > 1; ++j) {
    if (slice(j).size >= huge) {
      rank(workers[0].ranker, slice(j), threads.for_candidates(slice(j).size));
    }
  }
}

}  // namespace eorank::detail
