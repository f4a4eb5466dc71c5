// Shares the queries of a batch out among threads.
#pragma once

#include <vector>

#include "core/ranker.hpp"

namespace eorank::detail {

// Where one query lies in the flat arrays.
struct Slice {
  size_t probs, labels, size, out;
  i64 first_index;  // added to each index written
};

// `slice(j)` locates query j; `n` is the number of candidates in all.
template <class SliceOf>
void rank_batch(Probs probs, Labels labels, size_t n, size_t queries, SliceOf slice, i64* out,
                const Options& options) {
  const unsigned team_size = threads_for(n, options.threads);
  Team team(team_size);
  const Threads threads(team, team_size);
  const auto rank_query = [&](Ranker& ranker, size_t j, Threads own_threads) {
    const Slice at = slice(j);
    i64* const order = out + at.out;
    ranker.rank(probs + at.probs, labels + at.labels, at.size, order, own_threads, j);
    if (at.first_index == 0) return;
    for (size_t i = 0, end = std::min(options.k, at.size); i < end; ++i) order[i] += at.first_index;
  };

  // A query that would keep one thread busy long after the rest gets them all, afterwards.
  const size_t huge =
      threads == 1 ? all : std::max(2 * candidates_per_thread, n / (4 * size_t{threads}));
  struct alignas(64) Worker {
    Ranker ranker;
  };
  std::vector<Worker> workers;
  workers.reserve(threads);
  for (unsigned worker = 0; worker < threads; ++worker) workers.push_back({Ranker(options)});
  parallel_items(threads, queries, [&](size_t j, unsigned worker) {
    if (slice(j).size < huge) rank_query(workers[worker].ranker, j, {});
  });
  for (size_t j = 0; j < queries && threads > 1; ++j) {
    if (slice(j).size >= huge) {
      rank_query(workers[0].ranker, j, threads.for_candidates(slice(j).size));
    }
  }
}

}  // namespace eorank::detail
