// Binds the core's Ranker.
#include "bindings/request.hpp"

namespace eorank::bindings {
namespace {

// The curves are a Scoring or None, and any boosts in the settings have been matched too.
std::unique_ptr<Ranker> make_ranker(const Array<u32>& codes, const py::object& curves,
                                    py::handle settings) {
  Arguments given;
  given.take_settings(settings);
  Options options;
  const auto boosts = py::reinterpret_borrow<py::object>(Settings(given, options).boosts);
  Ranker::Parts parts;
  parts.codes.assign(codes.data(), codes.data() + codes.size());
  if (!curves.is_none()) parts.curves = compiled_in<detail::GroupCurves>(curves);
  if (!boosts.is_none()) parts.boosts = compiled_in<detail::GroupBoosts>(boosts);
  parts.method = options.method;
  parts.strength = options.strength;
  parts.threads = options.threads;
  return std::make_unique<Ranker>(std::move(parts), curves, boosts);
}

}  // namespace

void bind_ranker(py::module_& module) {
  bind_class<Ranker>(module, "Ranker")
      .def(py::init(&make_ranker))
      .def("codes", [](py::handle self) {
        const Ranker& ranker = bound<Ranker>(self);
        return Array<u32>(static_cast<py::ssize_t>(ranker.size()), ranker.codes());
      });
}

}  // namespace eorank::bindings
