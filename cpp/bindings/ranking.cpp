// Bindings of the ranking functions.
#include <pybind11/stl.h>

#include <algorithm>

#include "arrays.hpp"
#include "core/parity.hpp"

namespace eorank::bindings {
namespace {

// As eorank._inputs.Settings: k, pairwise, seed, threads.
using Settings = std::tuple<size_t, bool, std::optional<u64>, unsigned>;

Options options_from(const Settings& settings) {
  const auto& [k, pairwise, seed, threads] = settings;
  return {k, pairwise ? Method::pairwise : Method::greedy, seed, threads, {}};
}

template <class Rank>
Array<i64> rank_list(Rank rank_with, Probs probs, Labels groups, size_t n, const Options& options) {
  auto order = new_array<i64>(std::min(options.k, n));
  i64* const out = order.mutable_data();
  run_released(n, [&] { rank_with(probs, groups, n, out, options); });
  return order;
}

// `totals` has a column for each label, and one row or a row for each query.
py::array rank_array(const py::array& probs, const py::array& groups, const Settings& settings,
                     const std::optional<Array<double>>& totals) {
  require(probs.ndim() == 1 || probs.ndim() == 2);
  const auto n = static_cast<size_t>(probs.shape(probs.ndim() - 1));
  const size_t rows = probs.ndim() == 1 ? 1 : static_cast<size_t>(probs.shape(0));
  const bool shared = groups.ndim() == 1;
  require(size_of(groups) == (shared ? n : rows * n));
  Options options = options_from(settings);
  if (totals) {
    require(totals->ndim() == 2 &&
            (totals->shape(0) == 1 || static_cast<size_t>(totals->shape(0)) == rows));
    const auto count = static_cast<size_t>(totals->shape(1));
    options.totals = {totals->data(), count, totals->shape(0) == 1 ? 0 : count};
  }
  const Probs p = required(view_probs(probs));
  const Labels labels = required(view_labels(groups));
  if (probs.ndim() == 1) return rank_list(rank, p, labels, n, options);

  Array<i64> order({rows, std::min(options.k, n)});
  i64* const out = order.mutable_data();
  run_released(rows * n, [&] { rank_rows(p, labels, shared, rows, n, out, options); });
  return order;
}

py::tuple rank_ragged_array(const py::array& probs, const py::array& groups,
                            const Array<i64>& offsets, const Settings& settings) {
  require(size_of(groups) == size_of(probs) && size_of(offsets) > 0);
  const Options options = options_from(settings);
  const size_t n = size_of(probs), queries = size_of(offsets) - 1;
  const size_t size = ragged_size(offsets.data(), queries, n, options.k);
  auto order = new_array<i64>(size), order_offsets = new_array<i64>(queries + 1);
  const Probs p = required(view_probs(probs));
  const Labels labels = required(view_labels(groups));
  i64 *const out = order.mutable_data(), *const out_offsets = order_offsets.mutable_data();
  const i64* const starts = offsets.data();
  run_released(
      n, [&] { rank_ragged(p, labels, n, starts, queries, out, size, out_offsets, options); });
  return py::make_tuple(order, order_offsets);
}

Array<i64> rank_by_headcount(const py::array& probs, const py::array& groups,
                             const Settings& settings) {
  require(size_of(groups) == size_of(probs));
  return rank_list(detail::rank_by_headcount, required(view_probs(probs)),
                   required(view_labels(groups)), size_of(probs), options_from(settings));
}

Array<i64> sort_descending(const py::array& probs, const Settings& settings) {
  return rank_list(rank, required(view_probs(probs)), Labels(nullptr, 1, false), size_of(probs),
                   options_from(settings));
}

// Reads None, which leaves `value` alone, or an int in [least, 2^31).
template <class Int>
bool read_small(py::handle object, long least, Int& value) {
  if (object.is_none()) return true;
  if (!PyLong_CheckExact(object.ptr())) return false;
  int overflow = 0;
  const long number = PyLong_AsLongAndOverflow(object.ptr(), &overflow);
  if (overflow || number < least || number > long{max_candidates}) return false;
  value = static_cast<Int>(static_cast<unsigned>(number));
  return true;
}

// The low-latency route of eorank.rank: two plain 1-D arrays and plain options, with no work in
// Python. Returns None for anything else, bad input included, which then takes the full route.
py::object try_rank(py::handle probs_object, py::handle groups_object, py::handle k,
                    py::handle method, py::handle seed, py::handle threads) {
  const PyTypeObject* const ndarray = py::detail::npy_api::get().PyArray_Type_;
  if (Py_TYPE(probs_object.ptr()) != ndarray || Py_TYPE(groups_object.ptr()) != ndarray) {
    return py::none();
  }
  const auto probs = py::reinterpret_borrow<py::array>(probs_object);
  const auto groups = py::reinterpret_borrow<py::array>(groups_object);
  const std::optional<Probs> p = view_probs(probs);
  const std::optional<Labels> labels = view_labels(groups);
  const size_t n = size_of(probs);
  Options options;
  if (!p || !labels || probs.ndim() != 1 || groups.ndim() != 1 || size_of(groups) != n ||
      n > max_candidates || !read_small(k, 0, options.k) || !read_small(seed, 0, options.seed) ||
      !read_small(threads, 1, options.threads) || !PyUnicode_CheckExact(method.ptr())) {
    return py::none();
  }
  if (PyUnicode_CompareWithASCIIString(method.ptr(), "greedy") != 0) {
    if (PyUnicode_CompareWithASCIIString(method.ptr(), "pairwise") != 0) return py::none();
    options.method = Method::pairwise;
  }
  try {
    return rank_list(rank, *p, *labels, n, options);
  } catch (const InvalidProbability&) {
    return py::none();
  }
}

}  // namespace

void bind_ranking(py::module_& module) {
  // These carry their fields as arguments, from which the Python layer words its own errors.
  static const py::handle bad_probability =
      py::exception<InvalidProbability>(module, "InvalidProbability", PyExc_ValueError).release();
  static const py::handle bad_total =
      py::exception<InvalidTotal>(module, "InvalidTotal", PyExc_ValueError).release();
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(thrown);
    } catch (const InvalidProbability& error) {
      py::set_error(bad_probability, py::make_tuple(error.position, error.value));
    } catch (const InvalidTotal& error) {
      py::set_error(bad_total, py::make_tuple(error.query, error.label, error.total, error.sum));
    }
  });
  module.def("try_rank", try_rank);
  module.def("rank", rank_array);
  module.def("rank_ragged", rank_ragged_array);
  module.def("rank_by_headcount", rank_by_headcount);
  module.def("sort_descending", sort_descending);
}

}  // namespace eorank::bindings
