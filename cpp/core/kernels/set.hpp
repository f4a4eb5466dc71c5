// Every kernel, for the instruction set whose file includes this.
#pragma once

#include "core/kernels/buckets.hpp"
#include "core/kernels/curves.hpp"
#include "core/kernels/exact_sums.hpp"
#include "core/kernels/exclusions.hpp"
#include "core/kernels/filter.hpp"
#include "core/kernels/fine_sum.hpp"
#include "core/kernels/lanes.hpp"
#include "core/kernels/loops.hpp"
#include "core/kernels/network.hpp"
#include "core/kernels/packed_keys.hpp"
#include "core/kernels/rough.hpp"
#include "core/kernels/segments.hpp"
#include "core/kernels/statistics.hpp"
#include "core/kernels/weights.hpp"

namespace eorank::detail {
namespace {

constexpr Kernels make_set(const char* name) {
  // clang-format off
  return {name,
          label_range, label_ordinals, label_codes, shift_labels, narrow_codes,
          list_zeros, fixed_sum, add_exactly,
          find_peaks, add_masked, sum_masked, add_scattered, sum_cells, add_transposed, sum_transposed,
          weigh_groups, sum_heavy, list_heavy, fold_maxima, add_mask,
          zero_marked, mark_reached, mark_peaks, list_reached, mark_high_ties, mark_screened,
          score_cells, find_buckets, key_range, pack_keys, unpack, pack_candidates,
          sort_by_network, sort_by_network, merge_lanes, take_segments, find_tie,
          curve_inputs, apply_curves, rough_keys, add_runs, fold_values, find_reached, fine_sum};
  // clang-format on
}

}  // namespace
}  // namespace eorank::detail
