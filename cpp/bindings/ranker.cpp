// Binds the core's Ranker.
#include <pybind11/stl.h>

#include "bindings/request.hpp"

namespace eorank::bindings {
namespace {

// The curves are a Scoring or None, and any boosts in the settings have been matched too.
std::unique_ptr<Ranker> make_ranker(const Array<u32>& codes, const py::object& curves,
                                    py::handle settings, std::shared_ptr<detail::Factors> factors) {
  Arguments given;
  given.take_settings(settings);
  Options options;
  const auto boosts = py::reinterpret_borrow<py::object>(Settings(given, options).boosts);
  Ranker::Parts parts;
  parts.codes.assign(codes.data(), codes.data() + codes.size());
  if (!curves.is_none()) parts.curves = compiled_in<detail::GroupCurves>(curves);
  if (!boosts.is_none()) parts.boosts = compiled_in<detail::GroupBoosts>(boosts);
  require(!factors || factors->order().size() == parts.codes.size());
  parts.factors = std::move(factors);
  parts.method = options.method;
  parts.strength = options.strength;
  parts.threads = options.threads;
  return std::make_unique<Ranker>(std::move(parts), curves, boosts);
}

std::shared_ptr<detail::Factors> make_factors(const Array<u32>& codes, size_t groups,
                                              size_t dimensions, bool is_float) {
  const u32* const first = codes.data();
  const size_t n = size_of(codes);
  require(dimensions > 0 && std::all_of(first, first + n, [=](u32 code) { return code < groups; }));
  return std::make_shared<detail::Factors>(detail::GroupOrder(first, n, groups), dimensions,
                                           is_float);
}

void set_factors(detail::Factors& factors, size_t first, const py::array& rows) {
  const Probs values = required(view_probs(rows));
  const size_t count = size_of(rows) / factors.dimensions();
  require(values.is_float == factors.is_float() && first + count <= factors.order().size());
  run_released(size_of(rows), [&] { factors.set(first, count, values); });
}

// In the items' own order, or None.
py::object factors_of(py::handle self) {
  const detail::Factors* const factors = bound<Ranker>(self).factors();
  if (!factors) return py::none();
  const size_t n = factors->order().size(), d = factors->dimensions();
  py::array matrix =
      factors->is_float() ? py::array(new_array<float>(n, d)) : new_array<double>(n, d);
  char* const out = static_cast<char*>(matrix.mutable_data());
  for (size_t item = 0; item < n; ++item) {
    std::memcpy(out + item * factors->row_bytes(),
                factors->rows(size_t{factors->order().slots()[item]}, 1).values,
                factors->row_bytes());
  }
  return std::move(matrix);
}

}  // namespace

void bind_ranker(py::module_& module) {
  py::class_<detail::Factors, std::shared_ptr<detail::Factors>>(module, "Factors",
                                                                py::module_local())
      .def(py::init(&make_factors))
      .def("set", set_factors);
  bind_class<Ranker>(module, "Ranker")
      .def(py::init(&make_ranker))
      .def("factors", factors_of)
      .def("codes", [](py::handle self) {
        const Ranker& ranker = bound<Ranker>(self);
        return Array<u32>(static_cast<py::ssize_t>(ranker.size()), ranker.codes());
      });
}

}  // namespace eorank::bindings
