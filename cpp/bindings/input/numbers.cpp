// Reads probabilities and other numbers.
#include "bindings/input/input.hpp"

namespace eorank::bindings {
namespace {

size_t length_of(py::handle list) {
  return static_cast<size_t>(PySequence_Fast_GET_SIZE(list.ptr()));
}

// False unless this is a list of n floats and ints. Runs no Python code, so it cannot change.
bool copy_numbers(py::handle list, size_t n, double* out) {
  if (!is_list(list) || length_of(list) != n) return false;
  PyObject* const* const items = PySequence_Fast_ITEMS(list.ptr());
  for (size_t i = 0; i < n; ++i) {
    if (!read_real(items[i], out[i])) return false;
  }
  return true;
}

// From a list of numbers, or a list of such lists.
std::optional<py::array> from_list(py::handle list) {
  const size_t n = length_of(list);
  if (n == 0 || !is_list(PySequence_Fast_GET_ITEM(list.ptr(), 0))) {
    auto values = new_array<double>(n);
    if (!copy_numbers(list, n, values.mutable_data())) return {};
    return values;
  }
  const size_t width = length_of(PySequence_Fast_GET_ITEM(list.ptr(), 0));
  auto values = new_array<double>(n, width);
  if (length_of(list) != n) return {};
  for (size_t j = 0; j < n; ++j) {
    const py::handle row = PySequence_Fast_ITEMS(list.ptr())[j];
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
