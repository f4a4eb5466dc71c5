// Reads probabilities and other numbers.
#include "bindings/input/input.hpp"
#include "bindings/input/items.hpp"

namespace eorank::bindings {
namespace {

// False unless this is a list of n floats and ints. Runs no Python code, so it cannot change.
bool copy_numbers(py::handle list, size_t n, double* out) {
  if (!list || !is_list(list)) return false;
  const ListLock lock(list);
  if (length_of(list) != n) return false;
  PyObject* const* const items = PySequence_Fast_ITEMS(list.ptr());
  for (size_t i = 0; i < n; ++i) {
    if (!read_real(items[i], out[i])) return false;
  }
  return true;
}

// From a list of numbers, or a list of such lists.
std::optional<py::array> from_list(py::handle list) {
  const size_t n = length_of(list);
  const py::object first = item_at(list, 0);
  if (!first || !is_list(first)) {
    auto values = new_array<double>(n);
    if (!copy_numbers(list, n, values.mutable_data())) return {};
    return values;
  }
  const size_t width = length_of(first);
  auto values = new_array<double>(n, width);
  if (length_of(list) != n) return {};
  for (size_t j = 0; j < n; ++j) {
    const py::object row = item_at(list, j);
    if (!copy_numbers(row, width, values.mutable_data() + j * width)) return {};
  }
  return values;
}

}  // namespace

py::array read_numbers(py::handle given, py::handle name, py::handle exclude) {
  const py::object column = unwrapped(given, name);
  if (is_array(column)) {
    py::array array = as_array(column);
    if (array.ndim() > 0 && view_probs(array)) return array;
  } else if (is_list(column)) {
    if (std::optional<py::array> values = from_list(column)) return *std::move(values);
  }
  return helpers.numbers(column, name, exclude);
}

}  // namespace eorank::bindings
