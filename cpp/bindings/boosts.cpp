// Bindings of the boosts, and of what fitting them needs.
#include <pybind11/stl.h>

#include "bindings/arrays.hpp"
#include "core/audit/boosted_found.hpp"

namespace eorank::bindings {
namespace {

// The arrays of a BestOfCells, in their order.
using GivenCells = std::tuple<Array<i64>, Array<u32>, Array<i64>, Array<double>, Array<double>>;

// Returns the gains and the places.
py::tuple boosted_found(const GivenCells& given, const Array<double>& factors, double spread,
                        size_t k, py::handle attention, const Array<i64>& repeats,
                        const Array<u64>& steps, u64 salt, bool by_cell) {
  const auto& [query_starts, groups, cell_starts, probs, gains] = given;
  const size_t queries = size_of(repeats), cells = size_of(groups);
  require(size_of(query_starts) == queries + 1 && size_of(cell_starts) == cells + 1 &&
          size_of(gains) == size_of(probs) && size_of(probs) <= UINT32_MAX &&
          steps.size() == factors.size() && k > 0 &&
          (attention.is_none() || size_of(as_array(attention)) >= k));
  const detail::BestOfCells best{queries,       size_of(factors),   query_starts.data(),
                                 groups.data(), cell_starts.data(), probs.data(),
                                 gains.data()};
  const detail::BoostedFound::Trial trial{
      factors.data(), spread,       k,    data_of<double>(attention),
      repeats.data(), steps.data(), salt, by_cell};
  const size_t count = by_cell ? cells : best.groups;
  auto found = new_array<double>(count), places = new_array<double>(count);
  std::fill_n(found.mutable_data(), count, 0);
  std::fill_n(places.mutable_data(), count, 0);
  detail::BoostedFound sums(best, trial, found.mutable_data(), places.mutable_data());
  run_released(size_of(probs), [&] { sums.add(); });
  return py::make_tuple(found, places);
}

}  // namespace

void bind_boosts(py::module_& module) {
  bind_class<detail::GroupBoosts>(module, "GroupBoosts")
      .def(py::init<const std::vector<double>&, const detail::Numbers&, i64>());
  module.attr("boost_spread") = detail::Boost::spread;
  module.def("boosted_found", boosted_found);
}

}  // namespace eorank::bindings
