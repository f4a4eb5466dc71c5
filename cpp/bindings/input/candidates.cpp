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
  if (py::type::handle_of(total).is(interned.float32)) {
    value = PyFloat_AsDouble(total);
    return true;
  }
  return read_real(total, value);
}

// The totals of labels 0, 1, ... up to the highest key.
struct SmallTotals {
  std::vector<double> values;
  bool are_plain = true;  // or else some are not one number, and only the size counts

  Array<double> table(py::handle totals, const py::array& probs) const {
    if (!are_plain) {
      py::list labels(values.size());
      for (size_t label = 0; label < values.size(); ++label) labels[label] = label;
      return helpers.totals(totals, labels, probs);
    }
    auto row = new_array<double>(size_t{1}, values.size());
    std::copy(values.begin(), values.end(), row.mutable_data());
    return row;
  }
};

// Nothing, unless the totals are a dict whose keys are all small integers.
std::optional<SmallTotals> read_small_totals(py::handle totals) {
  if (!PyDict_CheckExact(totals.ptr())) return {};
  const py::dict copy = owned(PyDict_Copy(totals.ptr()));  // which no other thread can change
  const size_t highest = 2 * copy.size() + 16;
  SmallTotals small{std::vector<double>(highest + 1, std::nan(""))};
  size_t count = 0;
  for (const auto [key, total] : copy) {
    const bool is_integer =
        PyLong_CheckExact(key.ptr()) ||
        PyType_IsSubtype(Py_TYPE(key.ptr()),
                         reinterpret_cast<PyTypeObject*>(interned.integer.ptr()));
    const auto label =
        static_cast<size_t>(is_integer ? PyNumber_AsSsize_t(key.ptr(), nullptr) : -1);
    if (label > highest) {
      PyErr_Clear();
      return std::nullopt;
    }
    count = std::max(count, label + 1);
    small.are_plain = small.are_plain && read_total(total.ptr(), small.values[label]);
  }
  small.values.resize(count);
  return small;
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

Candidates read_candidates(py::handle probs, py::handle groups, const CandidateReading& reading) {
  const auto [rows, named, exclude, name] = reading;
  if (is_array(probs) && size_of(as_array(probs)) > max_candidates) helpers.check_length(probs);
  py::array p = read_numbers(probs, name, exclude);
  if (p.ndim() == 1 && may_have_index(probs) && may_have_index(groups)) {
    call(helpers.check_indexes, probs, groups);
  }
  Groups grouped = read_groups(groups, interned.groups, p, named, exclude);
  if (!are_usual(p, grouped.codes, rows))
    helpers.check_shapes(p, grouped.codes, py::bool_(rows), name);
  return {std::move(p), std::move(grouped)};
}

Candidates read_with_totals(py::handle probs, py::handle groups, py::handle totals,
                            CandidateReading reading, py::object& table) {
  // Small integers index the table as they are, which saves numbering them.
  if (const std::optional<SmallTotals> small = read_small_totals(totals)) {
    const Candidates read = read_candidates(probs, groups, reading);
    try {
      table = read.groups.labels.is_none()
                  ? small->table(totals, read.probs)
                  : read_totals(totals, read.groups.labels, read.probs, true);
      return read;
    } catch (const py::error_already_set& error) {
      // The total that was refused may be that of an absent group.
      if (!error.matches(PyExc_ValueError) && !error.matches(PyExc_TypeError)) throw;
    }
  }
  reading.named = true;
  const Candidates read = read_candidates(probs, groups, reading);
  table = read_totals(totals, read.groups.labels, read.probs, false);
  return read;
}

}  // namespace eorank::bindings
