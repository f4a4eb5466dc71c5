// The readers that turn each argument into a plain view. Every entry point uses these.
//
// A reader takes arrays and lists as they are. It hands any other container to a helper in
// eorank._input, which unwraps it, and so too whatever is wrong, which the helper puts in words.
#pragma once

#include <vector>

#include "bindings/arrays.hpp"

namespace eorank::bindings {

// A Python function, which takes Python objects.
struct Helper {
  void operator=(py::handle given) { function = given; }
  operator py::handle() const { return function; }
  template <class... Handles>
  py::object operator()(const Handles&... given) const {
    return call(function, given...);
  }

  py::handle function;
};

// Set once, when eorank._input is imported.
struct Helpers {
  py::handle coded;
  Helper settings, unwrapper, numbers, unwrap_labels, sort_labels, totals;
  Helper check_length, check_indexes, check_shapes, refuse_probability, refuse_total;
  Helper check_seeds, as_exclusion, fit_exclusion, fit_shown, check_call;
};
inline Helpers helpers;

// Made when the module is imported. As a static in a function, each would make other threads wait
// for it while they hold what Python needs in order to make it.
struct Constants {
  py::handle probs, groups, arrow_c_stream;  // names
  py::handle float32, integer;               // NumPy's types
};
inline Constants interned;

inline bool is_list(py::handle object) {
  return PyList_CheckExact(object.ptr()) || PyTuple_CheckExact(object.ptr());
}

// Integer codes and their categories: an eorank._input.columns.Coded.
inline bool is_coded(py::handle object) { return py::type::handle_of(object).is(helpers.coded); }

inline py::object make_coded(py::object codes, py::object categories) {
  auto* const type = reinterpret_cast<PyTypeObject*>(helpers.coded.ptr());
  const py::object coded = owned(type->tp_alloc(type, 2));
  PyTuple_SET_ITEM(coded.ptr(), 0, codes.release().ptr());
  PyTuple_SET_ITEM(coded.ptr(), 1, categories.release().ptr());
  return coded;
}

// What a column of another library holds, or a tensor. Anything else is left as it is.
inline py::object unwrapped(py::handle column, py::handle name) {
  const py::object unwrapper = is_array(column) || is_list(column)
                                   ? py::none()
                                   : call(helpers.unwrapper, py::type::handle_of(column));
  return unwrapper.is_none() ? py::reinterpret_borrow<py::object>(column)
                             : call(unwrapper, column, name);
}

// False unless this is a float, or an int of 64 bits.
EORANK_INLINE bool read_real(PyObject* object, double& value) {
  if (PyLong_CheckExact(object)) {
    int overflow = 0;
    value = static_cast<double>(PyLong_AsLongLongAndOverflow(object, &overflow));
    return !overflow;
  }
  if (!PyFloat_Check(object)) return false;
  value = PyFloat_AS_DOUBLE(object);
  return true;
}

// Distinct values, numbered in order of first appearance.
struct Numbered {
  Array<u32> numbers;
  std::vector<i64> first;  // where each first appears
  py::list values;

  Array<i64> first_array() const {
    return Array<i64>(static_cast<py::ssize_t>(first.size()), first.data());
  }
};

struct Groups {
  py::array codes;    // integers that sort as the labels do
  py::object labels;  // the label of each code; may be None unless they were asked for
};

// Probabilities and their groups, of shapes that fit each other.
struct Candidates {
  py::array probs;
  Groups groups;
};

// In the readers, `exclude` is an eorank._input.subsets.Exclusion or None. What it covers may be
// missing, or of any type.

// A plain float32 or float64 array. Its values are not checked.
py::array read_numbers(py::handle column, py::handle name, py::handle exclude);

// `plain` is a list, a plain array, or coded.
Numbered number(py::handle plain);
// By the bits of an array's items, which are 1 to 8 bytes wide. Leaves `values` empty.
Numbered number_integers(const py::array& items);

// `beside` is the array that the labels describe, or None. With `named`, there are always labels,
// and no code is unused.
Groups read_groups(py::handle column, py::handle name, py::handle beside, bool named,
                   py::handle exclude);

// With `rows`, a matrix of queries is allowed.
Candidates read_candidates(py::handle probs, py::handle groups, bool rows, bool named,
                           py::handle exclude);

// Options, and the arrays that they point into.
struct HeldOptions : Options {
  py::object held_seeds, held_totals, held_exclude, held_shown;
  // If those are the method: an eorank.Boosts, or one matched with the labels. The caller holds it.
  py::handle given_boosts;
};

HeldOptions read_options(py::handle k, py::handle method, py::handle seed, py::handle threads,
                         py::handle strength);

// Takes `exclude` as it is, if it is a plain mask or plain indices that fit plain candidates, and
// returns None. Otherwise returns it as an Exclusion, for the readers and `fit_options`.
py::object read_exclusion(py::handle exclude, py::handle probs, py::handle groups,
                          Options& options);

// The mask of a sparse matrix with n columns, or None if its indices are out of range.
py::object mask_of_rows(const py::array& indices, const Array<i64>& offsets, size_t n);

// Checks what depends on the shape of the call, and adds it. `queries` is unset for one list.
void fit_options(HeldOptions& options, const py::array& probs, std::optional<size_t> queries,
                 py::handle exclude, py::handle shown);

// The totals have a column for each code, and one row, or a row for each query.
std::pair<Candidates, Array<double>> read_with_totals(py::handle probs, py::handle groups,
                                                      py::handle totals, py::handle exclude);

// For the helpers: an Arrow column or a DLPack tensor, as `number` and `read_numbers` take it.
py::object from_arrow(py::handle column);
py::array from_dlpack(const py::capsule& capsule);

py::tuple rows_by_number(const Array<u32>& numbers, size_t count);

}  // namespace eorank::bindings
