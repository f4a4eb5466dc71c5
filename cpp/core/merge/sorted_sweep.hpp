// Many groups: sorts windows of keys, on any number of threads. In that order the entries are the
// pairwise ranking as they stand, and the input of greedy's sweep.
//
// Greedy soon forgets where it started. So each thread sweeps one window before its own part, from
// a guess. If it ends that window as the thread before it does, its part stands.
#pragma once

#include <vector>

#include "core/merge/greedy_sweep.hpp"
#include "core/merge/key_window.hpp"

namespace eorank::detail {

class SortedSweep {
 public:
  template <MergeKey key>
  void run(const SortedGroups& sorted, i64* out, size_t count, Threads threads) {
    using namespace tuning;
    const size_t longest = count / (threads > 1 ? fewest_with_threads : fewest_windows);
    const size_t wanted = std::min(window_per_group * sorted.groups.size(), longest);
    const size_t window = std::max(shrunk(least_window), wanted);
    limits_ = key_limits(sorted, window, 32);
    reached_ = std::min(windows(), windows() * count / sorted.size() + 1);
    threads = threads.at_most(std::min(count / (windows_per_thread * window), reached_ / 2));
    parts_.resize(threads);
    if constexpr (key == MergeKey::midpoint) {
      pairwise(sorted, out, count, threads);
    } else if (threads > 1 && greedy_in_parts(sorted, out, count, threads)) {
      note(Turn::sweep_in_threads);
    } else {
      note(Turn::sweep_fell_back, threads > 1);
      parts_.resize(1);
      start(sorted, parts_[0], 0);
      parts_[0].sweep.write_to(out, count);
      sweep(sorted, parts_[0], 0, windows());
    }
  }

 private:
  struct Part {
    KeyWindow window;
    GreedySweep sweep;
    std::vector<bool> taken;  // at its first window
    size_t position = 0;      // in the ranking
  };

  size_t windows() const { return limits_.size() - 1; }
  size_t first_window(size_t part, size_t parts) const {
    return part == parts ? windows() : part_start(reached_, parts, part);
  }

  void pairwise(const SortedGroups& sorted, i64* out, size_t count, Threads threads) {
    const size_t tasks = threads == 1 ? 1 : std::min(reached_, 4 * size_t{threads});
    parallel_for(threads, tasks, [&](size_t task, unsigned worker) {
      KeyWindow& window = parts_[worker].window;
      size_t w = first_window(task, tasks), position = window.seek(sorted, limits_[w]);
      for (; w < first_window(task + 1, tasks) && position < count; ++w) {
        const size_t n =
            std::min(count - position, window.advance<MergeKey::midpoint>(sorted, limits_[w + 1]));
        const auto in_order = window.in_order();
        for (size_t i = 0; i < n; ++i) out[position++] = in_order(i).index;
      }
    });
  }

  // As if everything below window w had been taken, and nothing else. Returns how many that is.
  size_t start(const SortedGroups& sorted, Part& part, size_t w) const {
    const size_t position = part.window.seek(sorted, limits_[w]);
    part.sweep.start(sorted, part.window.heads(), part.window.sorter());
    return position;
  }

  // Returns how many entries these windows hold, unless the sweep overruns.
  size_t sweep(const SortedGroups& sorted, Part& part, size_t first, size_t last) const {
    size_t entries = 0;
    for (size_t w = first; w < last && !part.sweep.overran(); ++w) {
      const size_t n = part.window.advance<MergeKey::share_after>(sorted, limits_[w + 1]);
      part.sweep.sweep(n, part.window.in_order());
      entries += n;
    }
    return entries;
  }

  // Returns whether every guess held.
  bool greedy_in_parts(const SortedGroups& sorted, i64* out, size_t count, Threads threads) {
    const size_t parts = parts_.size(), room = count / parts;
    parallel_for(threads, parts, [&](size_t p, unsigned) {
      Part& part = parts_[p];
      const size_t first = first_window(p, parts), before = first - (p > 0);
      part.position = start(sorted, part, before);
      part.sweep.write_to(out + p * room, room);  // these picks are not kept
      part.position += sweep(sorted, part, before, first);
      part.taken = part.sweep.taken();
      part.position += static_cast<size_t>(std::count(part.taken.begin(), part.taken.end(), true));
    });
    const auto end_of = [&](size_t p) { return p + 1 < parts ? parts_[p + 1].position : count; };
    for (size_t p = 0; p < parts; ++p) {
      if (parts_[p].sweep.overran() || parts_[p].position > end_of(p)) return false;
    }
    // Every group ends at a whole share, so the last window may be far the longest. It waits until
    // the others have given back their memory.
    const size_t last = windows() - 1;
    std::atomic<bool> joined{true};
    parallel_for(threads, parts, [&](size_t p, unsigned) {
      Part& part = parts_[p];
      part.sweep.write_to(out + part.position, end_of(p) - part.position);
      sweep(sorted, part, first_window(p, parts), std::min(first_window(p + 1, parts), last));
      if (p + 1 < parts && (part.sweep.overran() || part.sweep.taken() != parts_[p + 1].taken))
        joined = false;
    });
    if (!joined) return false;
    parts_.erase(parts_.begin(), parts_.end() - 1);
    parts_[0].window.release();
    sweep(sorted, parts_[0], last, last + 1);
    return true;
  }

  std::vector<u64> limits_;
  size_t reached_ = 0;  // about how many windows the ranking needs
  std::vector<Part> parts_;
};

}  // namespace eorank::detail
