// The kernels that have a form with 16 lanes, for the file that includes this.
#pragma once

#include "core/kernels/buckets.hpp"
#include "core/kernels/exact_sums.hpp"
#include "core/kernels/filter.hpp"
#include "core/kernels/network.hpp"
#include "core/kernels/product.hpp"
#include "core/kernels/runs.hpp"
#include "core/kernels/scan.hpp"

namespace eorank::detail {
namespace {

// The rest stay those of a narrower `set`.
inline Kernels widened(Kernels set, const char* name) {
  set.name = name;
  set.label_range = label_range;
  set.label_ordinals = label_ordinals;
  set.label_codes = label_codes;
  set.shift_labels = shift_labels;
  set.narrow_codes = narrow_codes;
  set.list_zeros = list_zeros;
  set.fixed_sum = fixed_sum;
  set.add_exactly = add_exactly;
  set.mark_peaks = mark_peaks;
  set.list_reached = list_reached;
  set.mark_high_ties = mark_high_ties;
  set.fold_maxima = fold_maxima;
  set.mark_reached = mark_reached;
  set.mark_screened = mark_screened;
  set.score_cells = score_cells;
  set.find_buckets = find_buckets;
  set.key_range = key_range;
  set.pack_keys = pack_keys;
  set.unpack = unpack;
  set.sort_bucket = sort_by_network;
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
