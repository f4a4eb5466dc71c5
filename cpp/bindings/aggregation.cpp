// Binds the searches that `rank_aggregation` falls back on.
#include "bindings/arrays.hpp"
#include "core/baselines/exposure_annealing.hpp"
#include "core/baselines/exposure_search.hpp"

namespace eorank::bindings {
namespace {

// Each takes about a tenth of a second.
constexpr size_t search_steps = 4'000'000, annealing_steps = 2'000'000;

// `plain` and `closest` hold the group at each place, in the plain sort and in the best ranking so
// far. Returns the same for one that meets the threshold, or None; and whether none can.
py::tuple even_exposure(const Array<double>& exposure, const Array<u32>& plain,
                        const Array<u32>& closest, size_t groups, double threshold) {
  using detail::ExhaustiveSearch;
  const size_t n = size_of(exposure);
  require(size_of(plain) == n && size_of(closest) == n);
  detail::ExposureGoal goal{exposure.data(), n, std::vector<u32>(groups), threshold};
  for (size_t place = 0; place < n; ++place) {
    require(plain.data()[place] < groups && closest.data()[place] < groups);
    ++goal.sizes[plain.data()[place]];
  }
  auto owners = new_array<u32>(n);
  u32* const out = owners.mutable_data();
  auto result = ExhaustiveSearch::undecided;
  {
    const WithoutGil released;
    if (n <= ExhaustiveSearch::longest) {
      result = ExhaustiveSearch(goal, plain.data()).run(out, search_steps);
    }
    if (result == ExhaustiveSearch::undecided) {
      std::copy_n(closest.data(), n, out);
      if (detail::anneal(goal, out, annealing_steps)) result = ExhaustiveSearch::found;
    }
  }
  return py::make_tuple(result == ExhaustiveSearch::found ? py::object(owners) : py::none(),
                        result == ExhaustiveSearch::impossible);
}

}  // namespace

void bind_aggregation(py::module_& module) { module.def("even_exposure", even_exposure); }

}  // namespace eorank::bindings
