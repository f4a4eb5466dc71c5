// Shares the queries of a batch out among threads.
//
// Each thread takes a run of neighbouring queries at a time. Short ones go side by side through the
// vector lanes (lane_merge.hpp), and whatever those leave goes through the thread's own pipeline.
#pragma once

#include <vector>

#include "core/batch/lane_merge.hpp"
#include "core/pipeline.hpp"

namespace eorank::detail {

// `slice(j)` locates query j, and `n` is the number of candidates in all. If candidates may
// be left out, `done(query, count)` learns how many indices each query has been given.
template <class SliceOf, class Done>
void rank_batch(const Call& call, size_t n, size_t queries, SliceOf slice, Done done) {
  const unsigned team_size = threads_for(n, call.options.threads);
  Team team(team_size);
  const Threads threads(team, team_size);

  // A query that would keep one thread busy long after the rest gets them all, afterwards.
  const size_t huge =
      threads == 1 ? all : std::max(2 * candidates_per_thread(), n / (4 * size_t{threads}));
  struct alignas(64) Worker {
    Pipeline pipeline;
    LaneMerge lane_merge;
  };
  std::vector<Worker> workers;
  workers.reserve(threads);
  for (unsigned w = 0; w < threads; ++w) workers.push_back({Pipeline(call), LaneMerge(call)});

  // Long queries are handed out one by one, and short ones in runs that fill the lanes.
  const size_t length = n / std::max<size_t>(1, queries);
  const auto goes_transposed = [&](size_t rows) {
    if (!call.catalogue || call.curves || call.boosts || length >= huge || rows < 2) return false;
    Shape shape{length, std::clamp<size_t>(call.options.k, 1, length),
                call.catalogue->groups().count(), call.options.method};
    shape.rows = rows;
    shape.contiguous = call.catalogue->is_contiguous();
    return plan_for(shape).transposed;
  };
  const bool any_transposed = goes_transposed(std::min(queries / threads, transposed_rows));
  const size_t run = std::max(LaneMerge::run_for(length, call.layout == Call::ragged),
                              any_transposed ? transposed_rows : 1);
  parallel_items(threads, (queries + run - 1) / run, [&](size_t item, unsigned w) {
    if (n > checkpoint_spacing && (run > 1 || item % 4 == 0)) checkpoint();
    Slice slices[LaneMerge::longest_run];
    const size_t count = std::min(run, queries - item * run);
    for (size_t i = 0; i < count; ++i) slices[i] = slice(item * run + i);
    const u64 ranked = count < Lanes::count ? 0 : workers[w].lane_merge.rank(slices, count);
    size_t i = 0;
    while (any_transposed && !ranked &&
           (count - i >= transposed_rows || goes_transposed(count - i))) {
      const size_t rows = std::min(transposed_rows, count - i);
      workers[w].pipeline.rank_transposed(slices + i, rows, done);
      i += rows;
    }
    for (; i < count; ++i) {
      if (!(ranked >> i & 1) && slices[i].size < huge) {
        done(slices[i], workers[w].pipeline.rank(slices[i], {}));
      }
    }
  });
  for (size_t j = 0; j < queries && threads > 1; ++j) {
    const Slice query = slice(j);
    if (query.size >= huge) {
      done(query, workers[0].pipeline.rank(query, threads.for_candidates(query.size)));
    }
  }
}

}  // namespace eorank::detail
