// Bindings of the ranking functions.
#include <pybind11/stl.h>

#include <algorithm>

#include "bindings/curves.hpp"
#include "bindings/input/items.hpp"
#include "core/baselines/baselines.hpp"
#include "core/runtime/float_mode.hpp"

namespace eorank::bindings {
namespace {

Array<i64> shortened(Array<i64> order, size_t count) {
  if (count < size_of(order)) order.resize({count}, false);
  return order;
}

template <class Rank>
Array<i64> rank_list(Rank rank_with, const py::array& probs, Labels groups, const Options& options,
                     const Scoring& scoring = {}) {
  const size_t n = size_of(probs);
  const Probs p = required(view_probs(probs));
  auto order = new_array<i64>(std::min(options.k, n));
  i64* const out = order.mutable_data();
  size_t count = 0;
  scoring.run(probs, {}, [&] { count = rank_with(p, groups, n, out, options); });
  return shortened(std::move(order), count);
}

Array<i64> rank_matrix(const py::array& probs, const py::array& codes, const Options& options,
                       const Scoring& scoring) {
  const auto rows = static_cast<size_t>(probs.shape(0)), n = static_cast<size_t>(probs.shape(1));
  const bool shared = codes.ndim() == 1;
  const Probs p = required(view_probs(probs));
  const Labels labels = required(view_labels(codes));
  auto order = new_array<i64>(rows, std::min(options.k, n));
  i64* const out = order.mutable_data();
  scoring.run(probs, {}, [&] {
    detail::rank_rows(p, labels, shared, rows, n, out, options, scoring.prepared);
  });
  return order;
}

// The core holds any code in an int64.
py::object label_of(const Groups& groups, i64 code) {
  if (!groups.labels.is_none()) return groups.labels[py::int_(code)];
  return call_method(call_method(Array<i64>(1, &code), "astype", groups.codes.dtype()), "item");
}

// How many objects in this argument could have labels on their rows or columns, as those of pandas
// do. A list of such rows counts as two, since they must also agree with each other.
int labelled_in(py::handle given) {
  if (!is_list(given)) return !(given.is_none() || is_array(given) || PyLong_Check(given.ptr()));
  const py::object row = item_at(given, 0);
  return 2 * (row && PySequence_Check(row.ptr()) && !is_list(row) && !is_array(row) &&
              !PyUnicode_Check(row.ptr()));
}

template <class... Handles>
int count_labelled(Handles... given) {
  return (... + labelled_in(given));
}

// eorank.rank. `curves` is None, a Scoring, or a function that makes one once the groups are read.
// A catalogue is of these very groups. The first row is query `first_query` of a larger batch.
Array<i64> rank_any(py::handle probs, py::handle groups, py::handle k, py::handle method,
                    py::handle seed, py::handle threads, py::handle strength, py::handle totals,
                    py::handle given_exclude, py::handle shown, py::handle curves,
                    py::handle catalogue, py::handle first_query) {
  HeldOptions options = read_options(k, method, seed, threads, strength);
  if (options.given_boosts && !totals.is_none())
    throw py::value_error("totals cannot be used with boosts, which need none");
  const py::object exclude = read_exclusion(given_exclude, probs, groups, options);
  const Candidates read = [&] {
    if (totals.is_none()) return read_candidates(probs, groups, true, false, exclude);
    const auto [candidates, table] = read_with_totals(probs, groups, totals, exclude);
    const auto count = static_cast<size_t>(table.shape(1));
    options.totals = {table.data(), count, table.shape(0) == 1 ? 0 : count};
    options.held_totals = table;
    return candidates;
  }();
  if ((read.probs.ndim() == 2 || count_labelled(given_exclude)) &&
      count_labelled(probs, groups, given_exclude, shown, seed, totals) > 1)
    call(helpers.check_call, read.probs, probs, groups, given_exclude, shown, seed, totals);
  const auto rows = static_cast<size_t>(read.probs.shape(0));
  fit_options(options, read.probs, read.probs.ndim() == 2 ? std::optional(rows) : std::nullopt,
              exclude, shown);

  py::object matched_curves, matched_boosts;
  if (!curves.is_none() && !PyTuple_Check(curves.ptr()))
    curves = matched_curves = call(curves, groups, read.groups.codes, read.groups.labels);
  Scoring scoring(curves, read.groups.codes);
  if (py::handle boosts = options.given_boosts) {
    if (!PyTuple_Check(boosts.ptr()))
      boosts = matched_boosts =
          call_method(boosts, "_match", groups, read.groups.codes, read.groups.labels);
    scoring.boost(boosts, read.groups.codes);
  }
  if (!catalogue.is_none()) {
    scoring.prepared.catalogue = &bound<detail::Catalogue>(catalogue);
    require(scoring.prepared.catalogue->size() == size_of(read.groups.codes) &&
            read.groups.codes.ndim() == 1);
  }
  if (!first_query.is_none()) scoring.prepared.first_query = first_query.cast<size_t>();

  try {
    const auto rank_with = [&](auto&&... given) {
      return detail::rank(given..., scoring.prepared);
    };
    const bool is_matrix = read.probs.ndim() == 2;
    Array<i64> order = is_matrix
                           ? rank_matrix(read.probs, read.groups.codes, options, scoring)
                           : rank_list(rank_with, read.probs,
                                       required(view_labels(read.groups.codes)), options, scoring);
    scoring.check_scale(read.probs, given_exclude, is_matrix ? rows : 1);
    return order;
  } catch (const InvalidTotal& error) {
    helpers.refuse_total(totals, label_of(read.groups, error.label), py::float_(error.total),
                         py::float_(error.sum),
                         read.probs.ndim() == 2 ? py::object(py::int_(error.query)) : py::none());
    throw;
  }
}

py::object rank_given(PyObject* const* given, Py_ssize_t count) {
  require(count == 13);
  return rank_any(given[0], given[1], given[2], given[3], given[4], given[5], given[6], given[7],
                  given[8], given[9], given[10], given[11], given[12]);
}

// Ranker.rank, as serve(prepared, scores, k, seed, exclude, shown). Gives None unless the scores
// are an array as long as the catalogue. What the Ranker holds comes as one tuple, whose items are
// only borrowed: without a GIL, threads slow each other for every object whose references both
// count.
py::object serve(PyObject* const* given, Py_ssize_t count) {
  require(count == 6 && PyTuple_CheckExact(given[0]) && PyTuple_GET_SIZE(given[0]) == 6);
  enum { codes, method, threads, strength, curves, catalogue };
  PyObject* const* const held = PySequence_Fast_ITEMS(given[0]);
  if (!is_array(given[1])) return py::none();
  const py::array scores = as_array(given[1]);
  const size_t n = bound<detail::Catalogue>(held[catalogue]).size();
  if (scores.ndim() == 0 || static_cast<size_t>(scores.shape(scores.ndim() - 1)) != n)
    return py::none();
  return rank_any(scores, held[codes], given[2], held[method], given[3], held[threads],
                  held[strength], Py_None, given[4], given[5], held[curves], held[catalogue],
                  Py_None);
}

// Python calls these directly: with so many arguments, pybind11's dispatch takes a tenth of a short
// call. For the same reason they set the floating-point mode, which is else the Python layer's job.
template <py::object (*function)(PyObject* const*, Py_ssize_t)>
PyObject* called_directly(PyObject*, PyObject* const* given, Py_ssize_t count) {
  const detail::StandardFloats standard;
  try {
    return function(given, count).release().ptr();
  } catch (py::error_already_set& error) {
    error.restore();
  } catch (const py::builtin_exception& error) {
    error.set_error();
  } catch (const std::invalid_argument& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
  }
  return nullptr;
}

// The functions below take arrays that have been read, and an eorank._input.settings.Settings.
HeldOptions options_from(const py::tuple& settings) {
  return read_options(settings[0], settings[1], settings[2], settings[3], settings[4]);
}

py::tuple rank_ragged_array(const py::array& probs, const py::array& groups,
                            const Array<i64>& offsets, const py::tuple& settings, py::handle name,
                            py::handle exclude, py::handle shown, py::handle curves,
                            const std::optional<Array<double>>& totals, size_t first_query) {
  require(size_of(groups) == size_of(probs) && size_of(offsets) > 0);
  HeldOptions options = options_from(settings);
  const size_t n = size_of(probs), queries = size_of(offsets) - 1;
  fit_options(options, probs, queries, exclude, shown);
  if (totals) {  // with a row for each query, and a column for each code
    require(totals->ndim() == 2 && static_cast<size_t>(totals->shape(0)) == queries);
    options.totals = {totals->data(), static_cast<size_t>(totals->shape(1)),
                      static_cast<size_t>(totals->shape(1))};
  }
  size_t size = ragged_size(offsets.data(), queries, n, options.k);
  auto order = new_array<i64>(size), order_offsets = new_array<i64>(queries + 1);
  const Probs p = required(view_probs(probs));
  const Labels labels = required(view_labels(groups));
  i64 *const out = order.mutable_data(), *const out_offsets = order_offsets.mutable_data();
  const i64* const starts = offsets.data();
  Scoring scoring(curves, groups);
  if (options.given_boosts) scoring.boost(options.given_boosts, groups);
  scoring.prepared.first_query = first_query;
  scoring.run(probs, name, [&] {
    size = detail::rank_ragged(p, labels, n, starts, queries, out, size, out_offsets, options,
                               scoring.prepared);
  });
  scoring.check_scale(probs, exclude, queries);
  return py::make_tuple(shortened(std::move(order), size), order_offsets);
}

Array<i64> rank_by_headcount(const py::array& probs, const py::array& groups,
                             const py::tuple& settings) {
  require(size_of(groups) == size_of(probs));
  const auto rank_with = [](auto... given) { return detail::rank_by_headcount(given...); };
  return rank_list(rank_with, probs, required(view_labels(groups)), options_from(settings));
}

// Returns the order, and the size of each target's group. A group with no target is a KeyError.
py::tuple rank_to_targets(const py::array& probs, const py::array& groups,
                          const py::tuple& settings, bool greedy, const Array<i64>& labels,
                          const Array<double>& parts) {
  const size_t count = size_of(labels);
  require(size_of(groups) == size_of(probs) && size_of(parts) == count);
  auto sizes = new_array<i64>(count);
  std::fill_n(sizes.mutable_data(), count, 0);
  using detail::Targets;
  const Targets targets{greedy ? Targets::greedy : Targets::constrained_sort,
                        count ? labels.data() : nullptr, parts.data(), sizes.mutable_data(), count};
  const auto rank_with = [&](auto... given) {
    return detail::rank_by_headcount(given..., &targets);
  };
  try {
    return py::make_tuple(
        rank_list(rank_with, probs, required(view_labels(groups)), options_from(settings)), sizes);
  } catch (const detail::MissingTarget&) {
    throw py::key_error("a group has no target");
  }
}

Array<i64> sort_descending(const py::array& probs, const py::tuple& settings) {
  return rank_list(eorank::rank, probs, Labels(nullptr, 1, false), options_from(settings));
}

}  // namespace

void bind_ranking(py::module_& module) {
  const auto entry = [](const char* name, auto* function) {
    return PyMethodDef{name, reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(function)),
                       METH_FASTCALL, nullptr};
  };
  static PyMethodDef direct[] = {
      entry("rank", &called_directly<rank_given>), entry("serve", &called_directly<serve>), {}};
  if (PyModule_AddFunctions(module.ptr(), direct) < 0) throw py::error_already_set();
  module.def("rank_ragged", rank_ragged_array, py::arg(), py::arg(), py::arg(), py::arg(),
             py::arg(), py::arg("exclude") = py::none(), py::arg("shown") = py::none(),
             py::arg("curves") = py::none(), py::arg("totals") = py::none(),
             py::arg("first_query") = 0);
  module.def("rank_by_headcount", rank_by_headcount);
  module.def("rank_to_targets", rank_to_targets);
  module.def("sort_descending", sort_descending);
}

}  // namespace eorank::bindings
