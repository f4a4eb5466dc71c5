// Bindings of the audit's curves. The Python layer passes arrays that only it holds.
#include <pybind11/stl.h>

#include "bindings/arrays.hpp"
#include "core/audit/calibration_tally.hpp"
#include "core/audit/chance_gap.hpp"
#include "core/audit/cost_gap.hpp"
#include "core/audit/expected_found.hpp"

namespace eorank::bindings {
namespace {

// Each candidate's relevance and group, and each group's total.
using PoolArrays = std::tuple<Array<double>, Array<u32>, Array<double>>;

template <class Int>
bool all_below(const Array<Int>& values, size_t limit) {
  return std::all_of(values.data(), values.data() + values.size(),
                     [=](Int value) { return static_cast<size_t>(value) < limit; });
}

detail::AuditedPool view_pool(const PoolArrays& arrays, const Array<i64>& orders) {
  const auto& [relevance, group, totals] = arrays;
  require(relevance.size() == group.size() && all_below(group, size_of(totals)) &&
          all_below(orders, size_of(group)));
  return {relevance.data(), group.data(), totals.data(), 0, size_of(totals)};
}

detail::Rankings view_rankings(const Array<i64>& orders, const Array<double>& weights) {
  require(orders.ndim() == 2 && orders.shape(0) == weights.size());
  return {orders.data(), weights.data(), size_of(weights), static_cast<size_t>(orders.shape(1))};
}

detail::TracedCurves view_curves(Array<double>& rows, size_t from) {
  double* const data = rows.mutable_data() + from;
  const size_t length = size_of(rows) / 4;
  return {data, data + length, data + 2 * length, data + 3 * length};
}

// Each group's total and its highest relevance.
py::tuple group_sums(const Array<double>& relevance, const Array<u32>& group, size_t groups) {
  require(relevance.size() == group.size() && all_below(group, groups));
  auto totals = new_array<double>(groups), best = new_array<double>(groups);
  double *const total_of = totals.mutable_data(), *const best_of = best.mutable_data();
  const detail::AuditedPool pool{relevance.data(), group.data(), nullptr, 0, groups};
  const size_t n = size_of(group);
  run_released(n, [&] { detail::sum_groups(pool, n, total_of, best_of); });
  return py::make_tuple(totals, best);
}

Array<double> trace_curves(const PoolArrays& arrays, const Array<double>& signs,
                           const Array<i64>& orders, const Array<double>& weights) {
  const detail::AuditedPool pool = view_pool(arrays, orders);
  require(size_of(signs) == pool.end_group);
  const detail::Rankings rankings = view_rankings(orders, weights);
  Array<double> rows({size_t{4}, rankings.length});
  const detail::TracedCurves curves = view_curves(rows, 0);
  run_released(size_of(orders),
               [&] { detail::trace_curves(pool, signs.data(), rankings, curves); });
  return rows;
}

// The widest gap under each of `draws` sets of labels, which are the same on every call.
Array<double> chance_gaps(const PoolArrays& arrays, const Array<i64>& orders,
                          const Array<double>& weights, size_t draws) {
  const detail::AuditedPool pool = view_pool(arrays, orders);
  const size_t n = size_of(std::get<0>(arrays));
  detail::ChanceGap chance(pool, n, view_rankings(orders, weights));
  auto gaps = new_array<double>(draws);
  double* const out = gaps.mutable_data();
  for (size_t draw = 0; draw < draws; ++draw) {
    run_released(n + size_of(orders), [&] { out[draw] = chance.widest(draw); });
    if (or_sleep(PyErr_CheckSignals) != 0) throw py::error_already_set();
  }
  return gaps;
}

// Query j ranks order[offsets[j] ...] and has the groups from group_offsets[j] on, all its own.
Array<double> trace_ragged(const PoolArrays& arrays, const Array<double>& signs,
                           const Array<i64>& order, const Array<i64>& offsets,
                           const Array<i64>& group_offsets) {
  detail::AuditedPool pool = view_pool(arrays, order);
  require(offsets.size() == group_offsets.size() && size_of(signs) == pool.end_group &&
          all_below(offsets, size_of(order) + 1) && all_below(group_offsets, pool.end_group + 1));
  Array<double> rows({size_t{4}, size_of(order)});
  for (py::ssize_t j = 0; j + 1 < offsets.size(); ++j) {
    const auto begin = static_cast<size_t>(offsets.at(j)),
               end = static_cast<size_t>(offsets.at(j + 1));
    pool.first_group = static_cast<size_t>(group_offsets.at(j));
    pool.end_group = static_cast<size_t>(group_offsets.at(j + 1));
    require(begin <= end && std::all_of(order.data() + begin, order.data() + end, [&](i64 i) {
              return pool.first_group <= pool.group[i] && pool.group[i] < pool.end_group;
            }));
    const double certain = 1;
    detail::trace_curves(pool, signs.data(), {order.data() + begin, &certain, 1, end - begin},
                         view_curves(rows, begin));
  }
  return rows;
}

// What the stochastic method is expected to find in each cell, summed by the cells' `owners`: a row
// for each of the rising `cutoffs`, less the row before. Query j has the cells from
// query_starts[j] on, in label order, and shows lengths[j] candidates.
Array<double> expected_found(const Array<double>& probs, const Array<double>& relevance,
                             const Array<double>& totals, const Array<i64>& cell_starts,
                             const Array<u32>& owners, size_t groups,
                             const Array<i64>& query_starts, const Array<i64>& lengths,
                             const Array<i64>& cutoffs) {
  require(probs.size() == relevance.size() && cell_starts.size() == owners.size() + 1 &&
          totals.size() == owners.size() && query_starts.size() == lengths.size() + 1 &&
          all_below(owners, groups) && all_below(cell_starts, size_of(probs) + 1) &&
          all_below(query_starts, size_of(owners) + 1));
  auto gains = new_array<double>(size_of(cutoffs), groups);
  double* const out = gains.mutable_data();
  std::fill_n(out, size_of(gains), 0);
  const detail::Cells cells{probs.data(), relevance.data(), totals.data(), cell_starts.data(),
                            owners.data()};
  const i64 *const first = query_starts.data(), *const cutoff = cutoffs.data();
  run_released(size_of(probs), [&] {
    detail::ExpectedFound expected;
    for (size_t j = 0; j < size_of(lengths) && cutoffs.size(); ++j) {
      if (j % 64 == 0) detail::checkpoint();
      expected.add_query(cells, static_cast<size_t>(first[j]), static_cast<size_t>(first[j + 1]),
                         std::min(lengths.data()[j], cutoff[cutoffs.size() - 1]), cutoff, groups,
                         out);
    }
  });
  return gains;
}

// Adds these queries to `sums`, which has a `tally_shape` for each group.
void tally_calibration(const Array<double>& probs, const Array<double>& labels,
                       const Array<u32>& codes, const Array<i64>& offsets, Array<double>& sums) {
  using Tally = detail::CalibrationTally;
  const size_t groups = size_of(sums) / (Tally::entries * Tally::sums);
  require(probs.size() == labels.size() && probs.size() == codes.size() &&
          all_below(codes, groups) && all_below(offsets, size_of(probs) + 1) &&
          std::is_sorted(offsets.data(), offsets.data() + offsets.size()));
  Tally tally(groups, sums.mutable_data());
  run_released(size_of(probs), [&] {
    for (size_t j = 1; j < size_of(offsets); ++j) {
      const i64 begin = offsets.data()[j - 1];
      detail::checkpoint_at(j);
      tally.add_query(probs.data() + begin, labels.data() + begin, codes.data() + begin,
                      static_cast<size_t>(offsets.data()[j] - begin));
    }
  });
}

Array<double> cost_gap(const PoolArrays& arrays, const Array<double>& best, const Array<i64>& order,
                       const Array<double>& gap, const Array<double>& total_cost) {
  const detail::AuditedPool pool = view_pool(arrays, order);
  require(size_of(best) == pool.end_group && gap.size() == order.size() &&
          total_cost.size() == order.size());
  const size_t n = size_of(std::get<0>(arrays)), length = size_of(order);
  auto bound = new_array<double>(length);
  double* const out = bound.mutable_data();
  run_released(n, [&] {
    detail::trace_cost_gap(pool, n, best.data(), order.data(), length, gap.data(),
                           total_cost.data(), out);
  });
  return bound;
}

}  // namespace

void bind_auditing(py::module_& module) {
  module.def("group_sums", group_sums);
  module.def("trace_curves", trace_curves);
  module.def("chance_gaps", chance_gaps);
  module.def("trace_ragged", trace_ragged);
  module.def("expected_found", expected_found);
  module.def("tally_calibration", tally_calibration);
  module.attr("tally_shape") =
      py::make_tuple(detail::CalibrationTally::entries, int{detail::CalibrationTally::sums});
  module.def("cost_gap", cost_gap);
}

}  // namespace eorank::bindings
