// For tests and benchmarks: the plan, its constants, and the probe that forces and counts paths.
#include <pybind11/stl.h>

#include "bindings/request.hpp"

namespace eorank::bindings {
namespace {

using detail::Path;
using detail::probe;

#define EORANK_NAMED(name) #name,
const std::vector<std::string> path_names = {EORANK_PATHS(EORANK_NAMED)};
const std::vector<std::string> turn_names = {EORANK_TURNS(EORANK_NAMED)};
#undef EORANK_NAMED

detail::EnumSet<Path> paths_named(const std::vector<std::string>& names) {
  detail::EnumSet<Path> paths;
  for (const std::string& name : names) {
    const auto found = std::find(path_names.begin(), path_names.end(), name);
    if (found == path_names.end()) throw py::value_error("there is no path called " + name);
    paths.add(static_cast<Path>(found - path_names.begin()));
  }
  return paths;
}

void start_probe(const std::vector<std::string>& always, const std::vector<std::string>& never,
                 unsigned shrink, bool untried) {
  require(shrink <= detail::Probe::most_shrink);
  probe.always = paths_named(always);
  probe.never = paths_named(never);
  probe.shrink = shrink;
  probe.untried = untried;
  probe.counting = true;
}

// Returns how often each path and each turn has been taken.
py::dict end_probe() {
  probe.switch_off();
  py::dict counts;
  for (size_t i = 0; i < path_names.size(); ++i)
    counts[path_names[i].c_str()] = probe.paths[i].exchange(0);
  for (size_t i = 0; i < turn_names.size(); ++i)
    counts[turn_names[i].c_str()] = probe.turns[i].exchange(0);
  return counts;
}

// What the plan says of a query of this shape, with no keyword but the method.
py::dict plan(size_t n, size_t k, size_t groups, py::handle method, bool in_batch, bool has_runs) {
  Arguments given;
  given.method = method;
  Options options;
  const bool boosted = !Settings(given, options).boosts.is_none();
  const detail::Plan chosen(boosted ? detail::Rule::boosts : detail::rule_of(options.method), {});
  const detail::Shape shape{n, std::min(k, n), groups};
  const auto name = [](auto stage) { return path_names[static_cast<size_t>(stage)]; };
  py::dict paths;
  paths["lane_merge"] = in_batch && chosen.merges_in_lanes(shape, has_runs);
  paths["selection"] = name(chosen.selection(shape, detail::Reading::probabilities));
  paths["sort"] = name(chosen.sort(shape));
  paths["merge"] = name(chosen.merge(shape, {}));
  paths["score_pass"] = has_runs && chosen.passes_over_scores(shape);
  paths["rough_sums"] = chosen.sums_roughly(shape);
  paths["lists_dropped"] = chosen.drops_lists(groups, shape.k);
  return paths;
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
  module.attr("paths") = path_names;
  module.def("start_probe", start_probe);
  module.def("end_probe", end_probe);
  module.def("plan", plan);
  module.def("constants", constants);
  module.def("longest_segment", detail::tuning::longest_segment);
}

}  // namespace eorank::bindings
