// Lets tests and benchmarks force a path, and count which ones ran. No public interface reaches it.
#pragma once

#include <algorithm>
#include <atomic>

#include "core/runtime/bits.hpp"

namespace eorank::detail {

// What plan.hpp chooses among, and then the turns that a path can take on its own.
// clang-format off
#define EORANK_PATHS(X) \
  X(lane_merge) X(no_selection) X(one_pass) X(two_passes) X(short_sort) X(long_sort) \
  X(one_list) X(targets) X(stochastic) X(rounds) X(two_way) X(speculative) X(head_heap) \
  X(short_sweep) X(sorted_sweep) X(spread_keys) X(lane_in_doubt) X(label_table) X(label_bitmap) \
  X(quota_missed) \
  X(kept_too_many) X(reservoir_cut) X(filter_in_threads) X(fine_totals) X(tree_missed) \
  X(segment_stood) X(segment_redone) X(heap_part_stood) X(sweep_in_threads) \
  X(sweep_fell_back) X(score_pass) X(cautious) X(scores_unsuited) X(scores_in_doubt) \
  X(rising_floors) X(by_value) X(dial) X(floors_rose) X(rough_sums) X(sums_in_doubt) X(transposed_pass) \
  X(singles_dropped) X(zeros_added) X(ties_by_key) X(lists_dropped)
// clang-format on
#define EORANK_LISTED(name) name,
enum class Path : unsigned { EORANK_PATHS(EORANK_LISTED) count };
#undef EORANK_LISTED

// There is one for the whole process. It must not be set during a call.
struct Probe {
  static constexpr unsigned most_shrink = 10;

  u64 always = 0, never = 0;  // a bit for each path
  unsigned shrink = 0;  // divides the sizes of parts, samples, buckets and windows by 2^shrink
  bool counting = false;
  std::atomic<size_t> counts[static_cast<size_t>(Path::count)] = {};
};
inline Probe probe;

// Whether to take a path that would give the right order: usually, when it pays.
EORANK_INLINE bool takes(Path path, bool pays) {
  return (pays ? ~probe.never : probe.always) >> static_cast<unsigned>(path) & 1;
}

EORANK_INLINE size_t shrunk(size_t size) { return std::max<size_t>(1, size >> probe.shrink); }

EORANK_INLINE void note(Path path, size_t times = 1) {
  if (EORANK_UNLIKELY(probe.counting)) probe.counts[static_cast<size_t>(path)] += times;
}

}  // namespace eorank::detail
