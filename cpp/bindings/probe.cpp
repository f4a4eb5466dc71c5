// For tests and benchmarks: the plan, its constants, and the probe that forces and counts paths.
#include <pybind11/stl.h>

#include "bindings/input/input.hpp"
#include "core/plan/plan.hpp"

namespace eorank::bindings {
namespace {

using detail::Path;
using detail::probe;

#define EORANK_NAMED(name) #name,
const std::vector<std::string> path_names = {EORANK_PATHS(EORANK_NAMED)};
#undef EORANK_NAMED

u64 as_bits(const std::vector<std::string>& names) {
  u64 bits = 0;
  for (const std::string& name : names) {
    const auto found = std::find(path_names.begin(), path_names.end(), name);
    if (found == path_names.end()) throw py::value_error("there is no path called " + name);
    bits |= u64{1} << (found - path_names.begin());
  }
  return bits;
}

void start_probe(const std::vector<std::string>& always, const std::vector<std::string>& never,
                 unsigned shrink) {
  require(shrink <= detail::Probe::most_shrink);
  probe.always = as_bits(always);
  probe.never = as_bits(never);
  probe.shrink = shrink;
  probe.counting = true;
}

// Returns how often each path has been taken.
py::dict end_probe() {
  probe.always = probe.never = probe.shrink = probe.counting = false;
  py::dict counts;
  for (size_t i = 0; i < path_names.size(); ++i)
    counts[path_names[i].c_str()] = probe.counts[i].exchange(0);
  return counts;
}

py::tuple plan(size_t n, size_t k, size_t groups, py::handle method, bool in_batch, bool has_runs) {
  const Method read = read_options(py::none(), method, py::none(), py::none(), py::int_(1)).method;
  detail::Shape shape{n, std::min(k, n), groups, read, in_batch};
  shape.has_runs = has_runs;
  shape.boosted = !PyUnicode_Check(method.ptr());
  const detail::Plan chosen = detail::plan_for(shape);
  const auto name = [](Path path) { return path_names[static_cast<size_t>(path)]; };
  return py::make_tuple(chosen.lane_merge, name(chosen.selection), name(chosen.sort),
                        name(chosen.merge), chosen.score_pass);
}

// The lengths at which something changes within a path. `plan` shows those between paths.
py::dict constants() {
  using namespace detail::tuning;
  py::dict table;
#define EORANK_SHOW(name) table[#name] = name
  EORANK_SHOW(candidates_per_thread);
  EORANK_SHOW(kept_scratch);
  EORANK_SHOW(cached_length);
  EORANK_SHOW(most_cached_picks);
  EORANK_SHOW(most_hashed);
  EORANK_SHOW(shortest_to_fit);
  EORANK_SHOW(most_buckets);
  EORANK_SHOW(longest_run);
  EORANK_SHOW(longest_tile);
  EORANK_SHOW(groups_in_cache);
  EORANK_SHOW(groups_with_runs);
  table["tile"] = tile_for(1);
  table["lanes"] = detail::Lanes::count;
  table["most_terms"] = detail::SplitSum::most_terms;
#undef EORANK_SHOW
  return table;
}

}  // namespace

void bind_probe(py::module_& module) {
  module.def("start_probe", start_probe);
  module.def("end_probe", end_probe);
  module.def("plan", plan);
  module.def("constants", constants);
  module.def("longest_segment", detail::tuning::longest_segment);
}

}  // namespace eorank::bindings
