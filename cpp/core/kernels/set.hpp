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
#include "core/kernels/product.hpp"
#include "core/kernels/rough.hpp"
#include "core/kernels/runs.hpp"
#include "core/kernels/scan.hpp"
#include "core/kernels/segments.hpp"
#include "core/kernels/statistics.hpp"
#include "core/kernels/weights.hpp"

namespace eorank::detail {
namespace {

constexpr Kernels make_set(const char* name) {
  Kernels set{};
  set.name = name;
  set.label_range = label_range;
  set.label_ordinals = label_ordinals;
  set.label_codes = label_codes;
  set.shift_labels = shift_labels;
  set.narrow_codes = narrow_codes;
  set.list_zeros = list_zeros;
  set.fixed_sum = fixed_sum;
  set.add_exactly = add_exactly;
  set.find_peaks = find_peaks;
  set.add_masked = add_masked;
  set.sum_masked = sum_masked;
  set.add_scattered = add_scattered;
  set.sum_cells = sum_cells;
  set.add_transposed = add_transposed;
  set.sum_transposed = sum_transposed;
  set.weigh_groups = weigh_groups;
  set.sum_heavy = sum_heavy;
  set.list_heavy = list_heavy;
  set.fold_maxima = fold_maxima;
  set.add_mask = add_mask;
  set.count_unmasked = count_unmasked;
  set.zero_marked = zero_marked;
  set.mark_reached = mark_reached;
  set.mark_peaks = mark_peaks;
  set.list_reached = list_reached;
  set.mark_high_ties = mark_high_ties;
  set.mark_screened = mark_screened;
  set.score_cells = score_cells;
  set.find_buckets = find_buckets;
  set.key_range = key_range;
  set.pack_keys = pack_keys;
  set.unpack = unpack;
  set.pack_candidates = pack_candidates;
  set.sort_packed = sort_by_network;
  set.sort_bucket = sort_by_network;
  set.merge_lanes = merge_lanes;
  set.take_segments = take_segments;
  set.find_tie = find_tie;
  set.curve_inputs = curve_inputs;
  set.apply_curves = apply_curves;
  set.rough_keys = rough_keys;
  set.add_runs = add_runs;
  set.fold_values = fold_values;
  set.find_reached = find_reached;
  set.fine_sum = fine_sum;
  set.count_before = count_before;
  set.number_places = number_places;
  set.split_by_bit = split_by_bit;
  set.pack_items = pack_items;
  set.multiply_panels = multiply_panels;
  set.multiply_rows = multiply_rows;
  set.add_biases = add_biases;
  set.largest_size = largest_size;
  set.hide_scores = hide_scores;
  set.sum_probs = sum_probs;
  set.list_reaching = list_reaching;
  return set;
}

}  // namespace
}  // namespace eorank::detail
