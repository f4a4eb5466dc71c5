// Reads probabilities together with their groups and their totals.
#include "bindings/input/input.hpp"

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

}  // namespace

Candidates read_candidates(py::handle probs, py::handle groups, bool rows, bool named,
                           py::handle exclude) {
  static const py::handle probs_name = py::str("probs").release();
  static const py::handle groups_name = py::str("groups").release();
  if (is_array(probs) && size_of(as_array(probs)) > max_candidates) helpers.check_length(probs);
  py::array p = read_numbers(probs, probs_name, exclude);
  if (p.ndim() == 1 && may_have_index(probs) && may_have_index(groups)) {
    call(helpers.check_indexes, probs, groups);
  }
  Groups grouped = read_groups(groups, groups_name, p, named, exclude);
  if (!are_usual(p, grouped.codes, rows)) helpers.check_shapes(p, grouped.codes, rows);
  return {std::move(p), std::move(grouped)};
}

Array<double> read_totals(py::handle totals, const Candidates& candidates) {
  const auto labels = py::reinterpret_borrow<py::list>(candidates.groups.labels);
  auto table = new_array<double>(size_t{1}, labels.size());
  bool plain = PyDict_CheckExact(totals.ptr());
  for (size_t code = 0; plain && code < labels.size(); ++code) {
    PyObject* const total = PyDict_GetItem(totals.ptr(), PyList_GET_ITEM(labels.ptr(), code));
    plain = total && read_real(total, table.mutable_data()[code]);
  }
  return plain ? table : Array<double>(helpers.totals(totals, labels, candidates.probs));
}

}  // namespace eorank::bindings
