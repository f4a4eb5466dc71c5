// Numbers the distinct values of a column in order of first appearance, by hashing. Each function
// returns the number of every value and the position at which each number first appears.
#include <vector>

#include "core/group_codes.hpp"
#include "numbering.hpp"

namespace eorank::bindings {
namespace {

py::tuple number_integers(const py::array& values) {
  const Labels labels = required(view_labels(values));
  const size_t n = size_of(values);
  Numbering numbering(n);
  run_released(n, [&] {
    if (n == 0) return;
    detail::GroupCodes codes;
    codes.scan(labels, n, {});
    std::vector<u32> number_of(codes.count(), unseen);
    codes.each(n, [&](size_t i, u32 code) { numbering.record(i, number_of[code]); });
  });
  return numbering.result();
}

// For NumPy's fixed-width strings, which are equal when their bytes are.
py::tuple number_bytes(const py::array& values) {
  require(values.flags() & py::array::c_style);
  const size_t n = size_of(values), width = static_cast<size_t>(values.itemsize());
  const char* const data = static_cast<const char*>(values.data());
  StringNumbering numbering(n);
  run_released(n, [&] {
    for (size_t i = 0; i < n; ++i) numbering.add({data + i * width, width});
  });
  return numbering.result();
}

// Values that cannot be hashed or compared each get their own number; the caller refuses them.
py::tuple number_objects(const py::array& values) {
  require(values.dtype().kind() == 'O' && is_plain(values));
  const size_t n = size_of(values);
  PyObject* const* const items = static_cast<PyObject* const*>(values.data());
  // Hashing can run Python code that changes the array, so hold each item while it is in use.
  const auto item = [=](size_t i) {
    return py::reinterpret_borrow<py::object>(items[i] ? items[i] : Py_None);
  };
  const auto forgive_type_error = [] {
    if (!PyErr_ExceptionMatches(PyExc_TypeError)) throw py::error_already_set();
    PyErr_Clear();
  };
  HashedNumbering numbering(n);
  for (size_t i = 0; i < n; ++i) {
    const py::object value = item(i);
    const Py_hash_t hash = PyObject_Hash(value.ptr());
    if (hash == -1) forgive_type_error();
    numbering.add(i, detail::mix(hash == -1 ? i : static_cast<u64>(hash)), [&](u32 number) {
      const size_t other = numbering.first(number);
      if (items[other] == value.ptr()) return true;
      const int equal =
          hash == -1 ? 0 : PyObject_RichCompareBool(value.ptr(), item(other).ptr(), Py_EQ);
      if (equal < 0) forgive_type_error();
      return equal > 0;
    });
  }
  return numbering.result();
}

// A stable counting sort. Returns the rows in order of their numbers, and each number's offset.
py::tuple rows_by_number(const Array<u32>& numbers, size_t count) {
  const size_t n = size_of(numbers);
  auto rows = new_array<i64>(n), offsets = new_array<i64>(count + 1);
  i64 *const out = rows.mutable_data(), *const start = offsets.mutable_data();
  const u32* const number = numbers.data();
  run_released(n, [&] {
    std::fill_n(start, count + 1, 0);
    for (size_t i = 0; i < n; ++i) {
      require(number[i] < count);
      ++start[number[i] + 1];
    }
    for (size_t j = 0; j < count; ++j) start[j + 1] += start[j];
    std::vector<i64> cursor(start, start + count);
    for (size_t i = 0; i < n; ++i) out[cursor[number[i]]++] = static_cast<i64>(i);
  });
  return py::make_tuple(rows, offsets);
}

}  // namespace

void bind_encoding(py::module_& module) {
  module.def("number_integers", number_integers);
  module.def("number_bytes", number_bytes);
  module.def("number_objects", number_objects);
  module.def("rows_by_number", rows_by_number);
}

}  // namespace eorank::bindings
