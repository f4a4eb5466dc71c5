// How many threads a stage gets, and loops that share its work out among them.
#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <thread>
#include <vector>

#include "core/plan/tuning.hpp"
#include "core/runtime/bits.hpp"
#include "core/runtime/cpu_quota.hpp"
#include "core/runtime/probe.hpp"
#include "core/runtime/team.hpp"

namespace eorank::detail {

inline size_t candidates_per_thread() { return shrunk(tuning::candidates_per_thread); }

inline unsigned allowed_cores() {
  unsigned cores = affinity_count();
  if (cores == 0) cores = std::max(1u, std::thread::hardware_concurrency());
  // Read once, since that takes as long as a small call. With no lock, so that a fork is safe.
  static std::atomic<unsigned> quota{0};
  if (quota == 0) {
    const unsigned found = quota_cores();
    quota = found ? found : ~0u;
  }
  return std::min(cores, quota.load());
}

// How many threads to put on n candidates, when the caller allows `limit` (0: every core).
inline unsigned threads_for(size_t n, unsigned limit) {
  if (n < 2 * candidates_per_thread()) return 1;
  const size_t useful = n / candidates_per_thread();
  return static_cast<unsigned>(std::min<size_t>(useful, limit ? limit : allowed_cores()));
}

// The first `count` members of a team. Reads as that number.
class Threads {
 public:
  Threads() = default;  // the caller alone
  Threads(Team& team, unsigned count) : team_(&team), count_(count) {}

  operator unsigned() const { return count_; }
  Team& team() const { return *team_; }
  Threads at_most(size_t limit) const {
    Threads fewer = *this;
    fewer.count_ = static_cast<unsigned>(std::clamp<size_t>(limit, 1, count_));
    return fewer;
  }
  Threads for_candidates(size_t n) const {
    return count_ == 1 ? *this : at_most(n / candidates_per_thread());
  }

 private:
  Team* team_ = nullptr;
  unsigned count_ = 1;
};

// The start of part `i` when [0, n) is cut into `parts` near-equal parts.
inline size_t part_start(size_t n, size_t parts, size_t i) {
  return n / parts * i + std::min(i, n % parts);
}

// Calls work(task, worker) for each task in [0, tasks), with worker < threads. The caller works
// too, and does the share of any thread that fails to start. Tasks start in order; after a
// failure no more start, and the exception of the lowest failed task is rethrown.
template <class Work>
void parallel_for(Threads threads, size_t tasks, Work&& work) {
  if (threads < 2 || tasks < 2) {
    for (size_t task = 0; task < tasks; ++task) work(task, 0u);
    return;
  }
  struct Failure {
    size_t task = ~size_t{0};
    std::exception_ptr error;
  };
  std::vector<Failure> failures(threads);
  std::atomic<size_t> next{0};
  threads.team().run([&](unsigned worker) {
    for (size_t task; worker < threads && (task = next.fetch_add(1)) < tasks;) {
      try {
        work(task, worker);
      } catch (...) {
        failures[worker] = {task, std::current_exception()};
        next = tasks;
      }
    }
  });
  const Failure& first =
      *std::min_element(failures.begin(), failures.end(),
                        [](const Failure& a, const Failure& b) { return a.task < b.task; });
  if (first.error) std::rethrow_exception(first.error);
}

// Calls work(item, worker) for each of many small items, handing them out in runs.
template <class Work>
EORANK_INLINE void parallel_items(Threads threads, size_t items, Work&& work) {
  for (size_t item = 0; threads < 2 && item < items; ++item) work(item, 0u);
  if (threads < 2) return;
  const size_t runs = std::min(items, size_t{threads} * 64);
  parallel_for(threads, runs, [&](size_t run, unsigned worker) {
    const size_t end = part_start(items, runs, run + 1);
    for (size_t item = part_start(items, runs, run); item < end; ++item) work(item, worker);
  });
}

}  // namespace eorank::detail
