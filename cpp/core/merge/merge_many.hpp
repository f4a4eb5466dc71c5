// More than sixteen groups: sorts windows of keys, on any number of threads. In that order the
// entries are the pairwise ranking as they stand, and the input of greedy's sweep.
#pragma once

#include <vector>

#include "core/merge/greedy_sweep.hpp"
#include "core/merge/key_window.hpp"

namespace eorank::detail {

class ManyWayMerge {
 public:
  template <MergeKey key>
  void run(const Query& query, const Pool& pool, i64* out, size_t count, Threads threads) {
    // A window visits every group, so it should take several entries from each.
    const size_t window = std::max<size_t>(3000, std::min(12 * pool.groups.size(), count / 24));
    key_limits(pool, window, 32, limits_);
    // Each thread holds a window, so long windows mean few threads.
    threads = threads.at_most(count / (13 * window));
    windows_.resize(threads);
    per_task_ = std::max<size_t>(1, count / (16 * threads * window));
    if constexpr (key == MergeKey::midpoint) {
      pairwise(query, pool, out, count, threads);
    } else {
      greedy(query, pool, out, count, threads);
    }
  }

 private:
  struct alignas(64) Batch {
    std::vector<WindowEntry> entries;
    size_t size = 0;
  };

  size_t windows() const { return limits_.size() - 1; }
  size_t tasks() const { return (windows() + per_task_ - 1) / per_task_; }
  size_t first_window(size_t task) const { return std::min(task * per_task_, windows()); }

  void pairwise(const Query& query, const Pool& pool, i64* out, size_t count, Threads threads) {
    if (threads == 1) per_task_ = windows();
    parallel_for(threads, tasks(), [&](size_t task, unsigned worker) {
      KeyWindow& window = windows_[worker];
      size_t position = window.seek(pool, limits_[first_window(task)]);
      for (size_t w = first_window(task); w < first_window(task + 1) && position < count; ++w) {
        const size_t n = std::min(count - position,
                                  window.advance<MergeKey::midpoint>(query, pool, limits_[w + 1]));
        const auto sorted = window.sorted();
        for (size_t i = 0; i < n; ++i) out[position++] = sorted(i).index;
      }
    });
  }

  void greedy(const Query& query, const Pool& pool, i64* out, size_t count, Threads threads) {
    sweep_.start(pool, out, count);
    if (threads == 1) {
      KeyWindow& window = windows_[0];
      window.seek(pool, 0);
      for (size_t w = 0; w < windows() && !sweep_.done(); ++w) {
        const size_t n = window.advance<MergeKey::share_after>(query, pool, limits_[w + 1]);
        sweep_.sweep(n, window.sorted());
      }
      return;
    }
    // In each round, one thread sweeps what the round before sorted.
    std::vector<Batch> batches(2 * size_t{threads});
    for (size_t round = 0; round * threads < tasks() + threads && !sweep_.done(); ++round) {
      Batch* const to_sort = &batches[round % 2 * threads];
      const Batch* const to_sweep = &batches[(round + 1) % 2 * threads];
      parallel_for(threads, size_t{threads} + 1, [&](size_t job, unsigned worker) {
        if (job > 0) {
          return sort_batch(query, pool, round * threads + job - 1, windows_[worker],
                            to_sort[job - 1]);
        }
        for (const Batch* batch = to_sweep; batch != to_sweep + threads; ++batch) {
          sweep_.sweep(batch->size,
                       [entries = batch->entries.data()](size_t i) { return entries[i]; });
        }
      });
    }
  }

  void sort_batch(const Query& query, const Pool& pool, size_t task, KeyWindow& window,
                  Batch& batch) const {
    batch.size = 0;
    if (task < tasks()) window.seek(pool, limits_[first_window(task)]);
    for (size_t w = first_window(task); w < first_window(task + 1); ++w) {
      const size_t n = window.advance<MergeKey::share_after>(query, pool, limits_[w + 1]);
      if (batch.entries.size() < batch.size + n) batch.entries.resize(batch.size + n);
      WindowEntry* const entries = batch.entries.data() + batch.size;
      const auto sorted = window.sorted();
      for (size_t i = 0; i < n; ++i) entries[i] = sorted(i);
      batch.size += n;
    }
  }

  std::vector<u64> limits_;
  size_t per_task_ = 1;  // windows
  std::vector<KeyWindow> windows_;
  GreedySweep sweep_;
};

}  // namespace eorank::detail
