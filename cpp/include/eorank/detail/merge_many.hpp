// More than sixteen groups: sorts windows of keys, on any number of threads. In that order the
// entries are the pairwise ranking as they stand, and the input of greedy's sweep.
#pragma once

#include <vector>

#include "greedy_sweep.hpp"
#include "key_window.hpp"

namespace eorank::detail {

class ManyWayMerge {
 public:
  template <MergeKey key>
  void run(const Query& query, const Pool& pool, i64* out, size_t count, unsigned threads) {
    // A window visits every group, so it should take several entries from each.
    const size_t window = std::max<size_t>(3000, std::min(12 * pool.groups.size(), count / 24));
    key_limits(pool, window, 32, limits_);
    // Each thread holds a window, so long windows mean few threads.
    threads = static_cast<unsigned>(std::clamp<size_t>(count / (10 * window), 1, threads));
    windows_.resize(threads);
    per_task_ = std::max<size_t>(1, count / (16 * threads * window));
    if constexpr (key == MergeKey::midpoint) {
      pairwise(query, pool, out, count, threads);
    } else {
      greedy(query, pool, out, count, threads);
    }
  }

 private:
  size_t windows() const { return limits_.size() - 1; }
  size_t tasks() const { return (windows() + per_task_ - 1) / per_task_; }
  size_t first_window(size_t task) const { return std::min(task * per_task_, windows()); }

  void pairwise(const Query& query, const Pool& pool, i64* out, size_t count, unsigned threads) {
    if (threads == 1) per_task_ = windows();
    parallel_for(threads, tasks(), [&](size_t task, unsigned worker) {
      KeyWindow& window = windows_[worker];
      size_t position = window.seek(pool, limits_[first_window(task)]);
      for (size_t w = first_window(task); w < first_window(task + 1) && position < count; ++w) {
        const size_t n = std::min(count - position, window.advance<MergeKey::midpoint>(query, pool, limits_[w + 1]));
        for (size_t i = 0; i < n; ++i) out[position++] = pool.index[window[i].slot];
      }
    });
  }

  void append_steps(const Query& query, const Pool& pool, KeyWindow& window, size_t w, std::vector<SweepStep>& steps) const {
    const size_t n = window.advance<MergeKey::share_after>(query, pool, limits_[w + 1]), old = steps.size();
    steps.resize(old + n);
    for (size_t i = 0; i < n; ++i) {
      const auto [slot, group] = window[i];
      steps[old + i] = {pool.keys[slot + 1], pool.index[slot + 1], group};
    }
  }

  void greedy(const Query& query, const Pool& pool, i64* out, size_t count, unsigned threads) {
    sweep_.start(pool, out, count);
    steps_.resize(2 * size_t{threads});
    for (std::vector<SweepStep>& steps : steps_) steps.clear();
    if (threads == 1) {
      windows_[0].seek(pool, 0);
      for (size_t w = 0; w < windows() && !sweep_.done(); ++w, steps_[0].clear()) {
        append_steps(query, pool, windows_[0], w, steps_[0]);
        sweep_.sweep(steps_[0]);
      }
      return;
    }
    // In each round one thread sweeps the steps that the round before sorted.
    for (size_t round = 0; round * threads < tasks() + threads && !sweep_.done(); ++round) {
      auto* const to_sort = &steps_[round % 2 * threads];
      auto* const to_sweep = &steps_[(round + 1) % 2 * threads];
      parallel_for(threads, size_t{threads} + 1, [&](size_t job, unsigned worker) {
        if (job == 0) {
          for (size_t i = 0; i < threads; ++i) sweep_.sweep(to_sweep[i]), to_sweep[i].clear();
          return;
        }
        const size_t task = round * threads + job - 1;
        if (task < tasks()) windows_[worker].seek(pool, limits_[first_window(task)]);
        for (size_t w = first_window(task); w < first_window(task + 1); ++w) {
          append_steps(query, pool, windows_[worker], w, to_sort[job - 1]);
        }
      });
    }
  }

  std::vector<u64> limits_;
  size_t per_task_ = 1;  // windows
  std::vector<KeyWindow> windows_;
  std::vector<std::vector<SweepStep>> steps_;
  GreedySweep sweep_;
};

}  // namespace eorank::detail
