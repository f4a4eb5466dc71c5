// Reads probabilities together with their groups and their totals.
#include <cmath>

#include "bindings/input/input.hpp"
#include "bindings/input/items.hpp"

namespace eorank::bindings {
namespace {

// Shapes about which there is nothing to say.
bool are_usual(const py::array& probs, const py::array& codes, bool rows) {
  if (probs.ndim() == 1) return codes.ndim() == 1 && codes.shape(0) == probs.shape(0);
  return rows && probs.ndim() == 2 && probs.shape(1) != 1 &&
         (codes.ndim() == 1 || (codes.ndim() == 2 && codes.shape(0) == probs.shape(0))) &&
         codes.shape(codes.ndim() - 1) == probs.shape(1);
}

bool may_have_index(py::handle column) { return !is_array(column) && !is_list(column); }

// A Python or a NumPy number.
bool read_total(PyObject* total, double& value) {
  if (py::type::handle_of(total).is(interned.float32)) return value = PyFloat_AsDouble(total), true;
  return read_real(total, value);
}

// 0, 1, ... up to the highest key, if the totals are a dict whose keys are all small integers.
std::optional<py::list> small_labels(py::handle totals) {
  if (!PyDict_CheckExact(totals.ptr())) return {};
  const py::list keys = owned(PyDict_Keys(totals.ptr()));
  size_t count = 0;
  for (const py::handle key : keys) {
    const Py_ssize_t label =
        PyLong_CheckExact(key.ptr()) ||
                PyType_IsSubtype(Py_TYPE(key.ptr()),
                                 reinterpret_cast<PyTypeObject*>(interned.integer.ptr()))
            ? PyNumber_AsSsize_t(key.ptr(), nullptr)
            : -1;
    if (label < 0 || static_cast<size_t>(label) > 2 * keys.size() + 16)
      return PyErr_Clear(), std::nullopt;
    count = std::max(count, static_cast<size_t>(label) + 1);
  }
  py::list labels(count);
  for (size_t label = 0; label < count; ++label) labels[label] = label;
  return labels;
}

// With `keys_are_plain`, a label that the dict lacks is not there in another form either.
Array<double> read_totals(py::handle totals, const py::list& labels, const py::array& probs,
                          bool keys_are_plain) {
  auto table = new_array<double>(size_t{1}, labels.size());
  bool plain = PyDict_CheckExact(totals.ptr());
  for (size_t code = 0; plain && code < labels.size(); ++code) {
    const py::object total = value_in(totals, PyList_GET_ITEM(labels.ptr(), code));
    double& value = table.mutable_data()[code] = std::nan("");
    plain = total ? read_total(total.ptr(), value) : keys_are_plain;
  }
  return plain ? table : Array<double>(helpers.totals(totals, labels, probs));
}

}  // namespace

Candidates read_candidates(py::handle probs, py::handle groups, bool rows, bool named,
                           py::handle exclude) {
  if (is_array(probs) && size_of(as_array(probs)) > max_candidates) helpers.check_length(probs);
  py::array p = read_numbers(probs, interned.probs, exclude);
  if (p.ndim() == 1 && may_have_index(probs) && may_have_index(groups)) {
    call(helpers.check_indexes, probs, groups);
  }
  Groups grouped = read_groups(groups, interned.groups, p, named, exclude);
  if (!are_usual(p, grouped.codes, rows)) helpers.check_shapes(p, grouped.codes, py::bool_(rows));
  return {std::move(p), std::move(grouped)};
}

std::pair<Candidates, Array<double>> read_with_totals(py::handle probs, py::handle groups,
                                                      py::handle totals, py::handle exclude) {
  // Small integers index the table as they are, which saves numbering them.
  if (const std::optional<py::list> labels = small_labels(totals)) {
    const Candidates read = read_candidates(probs, groups, true, false, exclude);
    const bool own_codes = read.groups.labels.is_none();
    try {
      return {read, read_totals(totals, own_codes ? *labels : py::list(read.groups.labels),
                                read.probs, true)};
    } catch (const py::error_already_set& error) {
      // The total that was refused may be that of an absent group.
      if (!error.matches(PyExc_ValueError) && !error.matches(PyExc_TypeError)) throw;
    }
  }
  const Candidates read = read_candidates(probs, groups, true, true, exclude);
  return {read, read_totals(totals, read.groups.labels, read.probs, false)};
}

}  // namespace eorank::bindings
