// Shares the queries of a batch out among threads.
//
// Each thread takes a run of neighbouring queries at a time. Short ones go through the vector lanes
// (lane_merge.hpp), and whatever those leave goes through the thread's pipeline.
#pragma once

#include <memory>

#include "core/batch/lane_merge.hpp"
#include "core/pipeline.hpp"

namespace eorank::detail {

// If candidates may be left out, it learns how many indices a query has been given.
using Done = FunctionRef<void(const Slice& query, size_t count)>;

// One thread's scratch memory.
class alignas(64) BatchWorker {
 public:
  explicit BatchWorker(const Call& call) : call_(call), pipeline_(call), lanes_(call) {}

  // Whether the first pass takes so many rows at once.
  static bool transposes(const Call& call, size_t rows) {
    const Catalogue* const shared = call.catalogue;
    if (!shared || rows < 2) return false;
    const size_t n = shared->size();
    const Shape shape{n, std::clamp<size_t>(call.options.k, 1, n), shared->groups().count()};
    return call.plan.transposes(shape, rows, shared->is_contiguous());
  }

  // Ranks those of `count` queries that are shorter than `too_long`.
  void rank(size_t first, size_t count, bool transposed, size_t too_long, Done done) {
    Slice* const slices = slices_;
    EORANK_ASSERT(count <= std::size(slices_));
    for (size_t i = 0; i < count; ++i) slices[i] = call_.slice(first + i);
    const u64 ranked = lanes_.rank(slices, count);
    size_t i = 0;
    while (transposed && !ranked &&
           (count - i >= transposed_rows || transposes(call_, count - i))) {
      const size_t rows = std::min(transposed_rows, count - i);
      pipeline_.rank_transposed(slices + i, rows, done);
      i += rows;
    }
    for (; i < count; ++i) {
      if (!(ranked >> i & 1) && slices[i].size < too_long)
        done(slices[i], pipeline_.rank(slices[i], call_.probs + slices[i].probs, {}));
    }
  }

  Pipeline& pipeline() { return pipeline_; }

 private:
  const Call& call_;
  Pipeline pipeline_;
  LaneMerge lanes_;
  Slice slices_[tuning::most_at_once];
};

inline void rank_batch(const Call& call, Done done) {
  const size_t n = call.layout.candidates(), queries = call.layout.queries;
  const unsigned team_size = threads_for(n, call.options.threads);
  Team team(team_size);
  const Threads threads(team, team_size);
  std::vector<std::unique_ptr<BatchWorker>> workers(threads);
  for (auto& worker : workers) worker = std::make_unique<BatchWorker>(call);

  const size_t length = n / std::max<size_t>(1, queries);
  const size_t too_long = Plan::shortest_for_all_threads(n, threads);
  const bool transposed =
      length < too_long &&
      BatchWorker::transposes(call, std::min(queries / threads, transposed_rows));
  const size_t run = Plan::queries_at_once(length, call.layout.kind == Layout::ragged, transposed);
  parallel_items(threads, (queries + run - 1) / run, [&](size_t item, unsigned w) {
    if (n > checkpoint_spacing && (run > 1 || item % 4 == 0)) checkpoint();
    workers[w]->rank(item * run, std::min(run, queries - item * run), transposed, too_long, done);
  });
  for (size_t j = 0; j < queries && threads > 1; ++j) {
    const Slice query = call.slice(j);
    if (query.size >= too_long)
      done(query, workers[0]->pipeline().rank(query, call.probs + query.probs,
                                              threads.for_candidates(query.size)));
  }
}

}  // namespace eorank::detail
