// Binds the trades of `rank_aggregation`, and the searches that it falls back on.
#include "bindings/arrays.hpp"
#include "core/baselines/exposure_annealing.hpp"
#include "core/baselines/exposure_search.hpp"
#include "core/baselines/exposure_trades.hpp"

namespace eorank::bindings {
namespace {

// Each takes about a tenth of a second.
constexpr size_t search_steps = 4'000'000, annealing_steps = 2'000'000;

// `plain` holds the group at each place of the plain sort.
detail::ExposureGoal goal_of(const Array<double>& exposure, const Array<u32>& plain, size_t groups,
                             double threshold) {
  const size_t n = size_of(exposure);
  require(size_of(plain) == n && groups > 1);
  detail::ExposureGoal goal{exposure.data(), n, std::vector<u32>(groups), threshold};
  for (size_t place = 0; place < n; ++place) {
    require(plain.data()[place] < groups);
    ++goal.sizes[plain.data()[place]];
  }
  require(std::count(goal.sizes.begin(), goal.sizes.end(), 0u) == 0);
  return goal;
}

// Returns the group at each place of the trades' best ranking, and the ratio that it reaches.
py::tuple trade_exposure(const Array<double>& exposure, const Array<u32>& plain, size_t groups,
                         double threshold) {
  const detail::ExposureGoal goal = goal_of(exposure, plain, groups, threshold);
  auto owners = new_array<u32>(goal.n);
  u32* const out = owners.mutable_data();
  double reached = 0;
  run_interruptibly([&] { reached = detail::Trades(goal, plain.data()).run(out); });
  return py::make_tuple(owners, reached);
}

// `plain` and `closest` hold the group at each place, in the plain sort and in the best ranking so
// far. Returns the same for one that meets the threshold, or None; and whether none can.
py::tuple even_exposure(const Array<double>& exposure, const Array<u32>& plain,
                        const Array<u32>& closest, size_t groups, double threshold) {
  using detail::ExhaustiveSearch;
  const detail::ExposureGoal goal = goal_of(exposure, plain, groups, threshold);
  const size_t n = goal.n;
  require(size_of(closest) == n);
  for (size_t place = 0; place < n; ++place) require(closest.data()[place] < groups);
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

void bind_aggregation(py::module_& module) {
  module.def("trade_exposure", trade_exposure);
  module.def("even_exposure", even_exposure);
}

}  // namespace eorank::bindings
