// Bindings of the calibration curves.
#include <pybind11/stl.h>

#include "bindings/arrays.hpp"
#include "bindings/scale.hpp"
#include "core/audit/logistic_sums.hpp"
#include "core/input/curves.hpp"

namespace eorank::bindings {
namespace {

using detail::GroupCurves;
using detail::PreparedCurves;

// The fields of a Curve, in their order.
using GivenCurve =
    std::tuple<int, double, double, double, double, std::vector<double>, std::vector<double>>;

std::shared_ptr<PreparedCurves> prepare_curves(const std::vector<GivenCurve>& given,
                                               const std::vector<double>& margins) {
  std::vector<Curve> curves;
  for (const auto& [kind, centre, scale, slope, intercept, x, y] : given) {
    require(x.size() == y.size());
    curves.push_back({static_cast<Curve::Kind>(kind), centre, scale, slope, intercept, x.data(),
                      y.data(), x.size()});
  }
  require(margins.empty() || margins.size() == 2);
  return std::make_shared<PreparedCurves>(
      Curves{curves.data(), curves.size(), margins.empty() ? nullptr : margins.data()});
}

// For sorted z, with an intercept and a slope for each piece between the knots. Adds to a row of
// `sums` for each.
void add_logistic_sums(const Array<double>& z, const Array<double>& targets,
                       const Array<double>& weights, const Array<double>& knots,
                       const Array<double>& lines, Array<double>& sums) {
  const size_t pieces = size_of(knots) + 1;
  require(targets.size() == z.size() && weights.size() == z.size() &&
          size_of(lines) == 2 * pieces && size_of(sums) == detail::LogisticSums::count * pieces);
  const double *const first = z.data(), *const last = first + z.size();
  double* const out = sums.mutable_data();
  const double* begin = first;
  for (size_t piece = 0; piece < pieces; ++piece) {
    const double* const end =
        piece + 1 < pieces ? std::lower_bound(begin, last, knots.data()[piece]) : last;
    const auto at = begin - first;
    detail::LogisticSums(lines.data()[2 * piece], lines.data()[2 * piece + 1])
        .add(begin, targets.data() + at, weights.data() + at, static_cast<size_t>(end - begin),
             out + detail::LogisticSums::count * piece);
    begin = end;
  }
}

// NaN for a score outside [0, 1].
Array<double> log_odds(const Array<double>& scores, double low, double high) {
  auto odds = new_array<double>(size_of(scores));
  const double margins[] = {low, high}, *const given = scores.data();
  double* const out = odds.mutable_data();
  const size_t n = size_of(scores);
  run_released(n, [&] {
    detail::in_blocks(0, n, [&](size_t from, size_t size) {
      double block[detail::block_size];
      detail::kernels().curve_inputs(given + from, size, {nullptr, margins, false, false, false},
                                     block);
      std::copy_n(block, size, out + from);
    });
  });
  return odds;
}

}  // namespace

void bind_curves(py::module_& module) {
  py::class_<PreparedCurves, std::shared_ptr<PreparedCurves>>(module, "Curves", py::module_local())
      .def(py::init(&prepare_curves));
  bind_class<GroupCurves>(module, "GroupCurves")
      .def(py::init<std::shared_ptr<PreparedCurves>, const std::vector<std::pair<i64, i64>>&,
                    i64>());
  bind_class<TrainingScores>(module, "TrainingScores")
      .def(py::init<std::array<double, 5>, std::array<double, 2>, std::array<double, 2>>())
      .def("judge", [](const TrainingScores& seen, const Array<double>& scores, double ratio,
                       bool one_query, bool may_be_narrow) {
        return static_cast<int>(seen.judge(scores.data(), size_of(scores), size_of(scores), ratio,
                                           one_query, may_be_narrow));
      });

  module.def("add_logistic_sums", add_logistic_sums);
  module.def("log_odds", log_odds);
  module.def("is_padding", detail::is_padding);
}

}  // namespace eorank::bindings
