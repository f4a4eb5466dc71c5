// Binds the core's Ids.
#include "bindings/ids.hpp"

namespace eorank::bindings {
namespace {

using detail::Ids;

// What `positions_of` gives in place of a position.
enum : i64 { padding = -1, unknown = -2, of_another_type = -3 };

std::string_view utf8_of(PyObject* text) {
  Py_ssize_t size;
  const char* const bytes = PyUnicode_AsUTF8AndSize(text, &size);
  if (!bytes) throw py::error_already_set();
  return {bytes, static_cast<size_t>(size)};
}

// From an array, or from a tuple of strings. Two that are the same give a KeyError of their places.
Ids make_ids(py::handle given) {
  Ids ids;
  ids.are_text = PyTuple_Check(given.ptr());
  if (ids.are_text) {
    std::vector<i64> ends;
    std::vector<char> text;
    for (const py::handle id : given) {
      const std::string_view letters = utf8_of(id.ptr());
      text.insert(text.end(), letters.begin(), letters.end());
      ends.push_back(static_cast<i64>(text.size()));
    }
    ids.numbers = std::move(ends);
    ids.text = std::move(text);
  } else {
    const i64* const numbers = data_of<i64>(given);
    ids.numbers = std::vector(numbers, numbers + size_of(as_array(given)));
  }
  require(ids.size() <= max_candidates);
  try {
    run_released(ids.size(), [&] { ids.make_table(); });
  } catch (const detail::RepeatedId& places) {
    PyErr_SetObject(PyExc_KeyError, py::make_tuple(places.first, places.second).ptr());
    throw py::error_already_set();
  }
  return ids;
}

// Of an array of integers, or of a tuple of any objects. Returns the positions, and the least.
py::tuple positions_of(const Ids& ids, py::handle given) {
  require(ids.are_text == PyTuple_Check(given.ptr()));
  const i64* const numbers = ids.are_text ? nullptr : data_of<i64>(given);
  const size_t count = ids.are_text ? py::len(given) : size_of(as_array(given));
  auto positions = new_array<i64>(count);
  i64 *const out = positions.mutable_data(), least = 0;
  const auto found = [&](size_t item) {
    return item < ids.size() ? static_cast<i64>(item) : unknown;
  };
  for (size_t i = 0; i < count; ++i) {
    heed_signals_at(i);
    if (numbers) {
      out[i] = numbers[i] == padding ? padding : found(ids.find(numbers[i]));
    } else {
      PyObject* const id = PyTuple_GET_ITEM(given.ptr(), static_cast<Py_ssize_t>(i));
      out[i] = PyUnicode_Check(id) ? found(ids.find(utf8_of(id)))
               : id == Py_None     ? padding
                                   : of_another_type;
    }
    least = std::min(least, out[i]);
  }
  return py::make_tuple(positions, least);
}

}  // namespace

py::array ids_at(const Ids& ids, const Array<i64>& positions) {
  const auto item_at = [&](size_t i) { return static_cast<size_t>(positions.data()[i]); };
  const size_t count = size_of(positions);
  if (!ids.are_text) {
    auto numbers = new_shaped<i64>(positions.ndim(), positions.shape());
    for (size_t i = 0; i < count; ++i)
      numbers.mutable_data()[i] = item_at(i) < ids.size() ? ids.numbers[item_at(i)] : padding;
    return std::move(numbers);
  }
  py::array texts(py::dtype("O"), std::vector<py::ssize_t>(positions.shape(),
                                                           positions.shape() + positions.ndim()));
  PyObject** const out = static_cast<PyObject**>(texts.mutable_data());
  for (size_t i = 0; i < count; ++i) {
    py::object id = py::none();
    if (item_at(i) < ids.size()) {
      const std::string_view text = ids.text_of(item_at(i));
      id = owned(PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), nullptr));
    }
    Py_XDECREF(std::exchange(out[i], id.release().ptr()));
  }
  return texts;
}

void bind_ids(py::module_& module) {
  py::class_<Ids>(module, "Ids", py::module_local())
      .def(py::init(&make_ids))
      .def_readonly("are_text", &Ids::are_text)
      .def("positions", positions_of)
      .def("at", ids_at);
}

}  // namespace eorank::bindings
