// Bindings of the boosts, and of what fitting them needs.
#include <pybind11/stl.h>

#include "bindings/arrays.hpp"
#include "core/audit/boosted_found.hpp"

namespace eorank::bindings {
namespace {

Array<double> boosted_found(const Array<double>& probs, const Array<double>& gains,
                            const Array<i64>& repeats, const Array<double>& factors,
                            double spread) {
  require(probs.ndim() == 3 && size_of(gains) == size_of(probs) && probs.shape(1) > 0 &&
          repeats.size() == probs.shape(0) && factors.size() == probs.shape(2));
  const detail::BestOfGroups best{probs.data(),
                                  gains.data(),
                                  repeats.data(),
                                  size_of(repeats),
                                  static_cast<size_t>(probs.shape(1)),
                                  size_of(factors)};
  auto found = new_array<double>(best.groups);
  double* const out = found.mutable_data();
  std::fill_n(out, best.groups, 0);
  const double* const given = factors.data();
  run_released(size_of(probs), [&] { detail::add_boosted_found(best, given, spread, out); });
  return found;
}

}  // namespace

void bind_boosts(py::module_& module) {
  bind_class<detail::GroupBoosts>(module, "GroupBoosts")
      .def(py::init<const std::vector<double>&, const detail::Numbers&, i64>());
  module.attr("boost_spread") = detail::Boost::spread;
  module.def("boosted_found", boosted_found);
}

}  // namespace eorank::bindings
