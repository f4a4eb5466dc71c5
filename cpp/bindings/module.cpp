// The private extension module eorank._core.
#include "bindings/arrays.hpp"

#ifdef EORANK_FREE_THREADED
PYBIND11_MODULE(_core, module, pybind11::mod_gil_not_used()) {
#else
PYBIND11_MODULE(_core, module) {
#endif
  using namespace eorank::bindings;
  NumPy::get();  // whose first use lets the GIL go
  module.attr("__version__") = EORANK_VERSION;
  module.attr("max_candidates") = eorank::max_candidates;
  module.attr("instruction_set") = eorank::instruction_set();
  bind_interpreter(module);
  bind_abort(module);
  bind_lines(module);
  bind_input(module);
  bind_ranking(module);
  bind_curves(module);
  bind_boosts(module);
  bind_ranker(module);
  bind_hits(module);
  bind_auditing(module);
  bind_aggregation(module);
  bind_probe(module);
}
