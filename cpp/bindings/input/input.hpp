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

// The functions that eorank._input passes to `connect`, when it is imported.
// clang-format off
#define EORANK_HELPERS(X) \
  X(settings) X(unwrapper) X(numbers) X(unwrap_labels) X(sort_labels) X(totals) \
  X(as_exclusion) X(fit_exclusion) X(fit_shown) X(scored_items) X(users_items) \
  X(sample_scores) X(left_out_items) \
  X(check_length) X(check_indexes) X(check_columns) X(check_call) X(check_shapes) X(check_seeds) \
  X(check_item_count) X(refuse_probability) X(refuse_total) X(refuse_offsets) \
  X(refuse_score) X(refuse_users) X(refuse_user) X(refuse_product) X(warn_of_worst_first)
// clang-format on

struct Helpers {
  py::handle coded;
#define EORANK_HELPER(name) Helper name;
  EORANK_HELPERS(EORANK_HELPER)
#undef EORANK_HELPER
};
inline Helpers helpers;

// Made when the module is imported. As a static in a function, each would make other threads wait
// for it while they hold what Python needs in order to make it.
struct Constants {
  py::handle probs, groups, user_factors, arrow_c_stream;  // names
  py::handle float32, integer;                             // NumPy's types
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

struct CandidateReading {
  bool rows = false;   // whether a matrix of queries is allowed
  bool named = false;  // as for `read_groups`
  py::handle exclude = Py_None;
  py::handle name = interned.probs;
};
Candidates read_candidates(py::handle probs, py::handle groups, const CandidateReading& reading);

// `table` gets a column for each code, and one row, or a row for each query.
Candidates read_with_totals(py::handle probs, py::handle groups, py::handle totals,
                            CandidateReading reading, py::object& table);

// If no reader needs to know of it, and it is a plain mask or plain indices that fit, this puts
// `exclude` in the options and returns None. Otherwise it returns an Exclusion, for the readers and
// then for `fit_exclusion`. `offsets` are those of ragged queries, or None.
py::object read_exclusion(py::handle exclude, py::handle probs, py::handle offsets,
                          bool is_plain_pool, Options& options);

// These two return what the options then point into.
py::object fit_exclusion(py::handle exclusion, const py::array& probs, Options& options);
py::object read_shown(py::handle shown, const py::array& probs, py::handle offsets,
                      Options& options);

// The mask of a sparse matrix with n columns, or None if its indices are out of range.
py::object mask_of_rows(const py::array& indices, const Array<i64>& offsets, size_t n);

// For the helpers: an Arrow column or a DLPack tensor, as `number` and `read_numbers` take it.
py::object from_arrow(py::handle column);
py::array from_dlpack(const py::capsule& capsule);

py::tuple rows_by_number(const Array<u32>& numbers, size_t count);

}  // namespace eorank::bindings
