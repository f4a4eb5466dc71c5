// Lets tests and benchmarks force a path, and count which ones ran. No public interface reaches it.
#pragma once

#include <algorithm>
#include <atomic>

#include "core/runtime/enum_set.hpp"

namespace eorank::detail {

// clang-format off
// What the plan chooses among. plan/support.hpp says which calls each can rank.
#define EORANK_PATHS(X) \
  X(lane_merge) X(transposed_pass) \
  X(factor_scan) X(sifted_sample) X(score_pass) X(own_runs) \
  X(rising_floors) X(one_pass) X(two_passes) X(no_selection) \
  X(rough_sums) X(coarse_totals) X(singles_dropped) X(lists_dropped) \
  X(short_sort) X(long_sort) \
  X(one_list) X(cautious) X(rounds) X(two_way) X(speculative) X(head_heap) X(short_sweep) \
  X(sorted_sweep) X(stochastic) X(by_value) X(targets) X(spread_keys)
// What can happen along a path. These are only counted.
#define EORANK_TURNS(X) \
  X(label_table) X(label_bitmap) X(lane_in_doubt) X(scan_cut) X(scan_left) X(block_in_parts) \
  X(scores_unsuited) X(scores_in_doubt) X(sums_in_doubt) X(quota_missed) X(kept_too_many) \
  X(reservoir_cut) X(floors_rose) X(filter_in_threads) X(fine_totals) X(zeros_added) \
  X(ties_by_key) \
  X(explored) X(dial) X(tree_missed) X(segment_stood) X(segment_redone) X(heap_part_stood) \
  X(sweep_in_threads) X(sweep_fell_back)
// clang-format on
#define EORANK_LISTED(name) name,
enum class Path : unsigned { EORANK_PATHS(EORANK_LISTED) count };
enum class Turn : unsigned { EORANK_TURNS(EORANK_LISTED) count };
#undef EORANK_LISTED

// There is one for the whole process. It must not be set during a call.
struct Probe {
  static constexpr unsigned most_shrink = 10;

  EnumSet<Path> always, never;
  unsigned shrink = 0;   // divides the sizes of parts, samples, buckets and windows by 2^shrink
  bool untried = false;  // gives every call Feature::untried
  bool counting = false;
  std::atomic<size_t> paths[static_cast<size_t>(Path::count)] = {};
  std::atomic<size_t> turns[static_cast<size_t>(Turn::count)] = {};

  // Leaves the counts.
  void switch_off() {
    always = never = {};
    shrink = 0;
    untried = counting = false;
  }
};
inline Probe probe;

EORANK_INLINE size_t shrunk(size_t size) { return std::max<size_t>(1, size >> probe.shrink); }

EORANK_INLINE void note(Path path, size_t times = 1) {
  if (EORANK_UNLIKELY(probe.counting)) probe.paths[static_cast<size_t>(path)] += times;
}
EORANK_INLINE void note(Turn turn, size_t times = 1) {
  if (EORANK_UNLIKELY(probe.counting)) probe.turns[static_cast<size_t>(turn)] += times;
}

}  // namespace eorank::detail
