// What the binding files share: checked views of NumPy arrays.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <optional>

#include "bindings/interpreter.hpp"
#include "eorank/eorank.hpp"

namespace eorank::bindings {

using detail::i64;
using detail::u32;
using detail::u64;
using std::size_t;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

using NumPy = py::detail::npy_api;

inline size_t size_of(const py::array& array) { return static_cast<size_t>(array.size()); }

// As py::array_t's constructor, without its two vectors: a short call would feel them.
template <class T>
Array<T> new_shaped(py::ssize_t dimensions, const py::ssize_t* shape) {
  const NumPy& numpy = NumPy::get();
  PyObject* const array = numpy.PyArray_NewFromDescr_(
      numpy.PyArray_Type_, py::dtype::of<T>().release().ptr(), static_cast<int>(dimensions), shape,
      nullptr, nullptr, 0, nullptr);
  if (!array) throw py::error_already_set();
  return py::reinterpret_steal<Array<T>>(array);
}

template <class T, class... Sizes>
Array<T> new_array(size_t first, Sizes... more) {
  const py::ssize_t shape[] = {static_cast<py::ssize_t>(first), static_cast<py::ssize_t>(more)...};
  return new_shaped<T>(1 + sizeof...(more), shape);
}

// An ndarray itself. A subclass may hold more than its buffer shows, such as a mask.
inline bool is_array(py::handle object) {
  return Py_TYPE(object.ptr()) == NumPy::get().PyArray_Type_;
}

inline py::array as_array(py::handle object) { return py::reinterpret_borrow<py::array>(object); }

// Has the shape of the whole catalogue's scores, and holds none. One list has `all` as its queries.
inline py::array catalogue_shaped(size_t queries, size_t n) {
  static const float zero = 0;
  const py::ssize_t shape[] = {static_cast<py::ssize_t>(queries), static_cast<py::ssize_t>(n)},
                    strides[] = {0, 0};
  const NumPy& numpy = NumPy::get();
  const bool is_one = queries == all;
  return as_array(owned(numpy.PyArray_NewFromDescr_(
      numpy.PyArray_Type_, py::dtype::of<float>().release().ptr(), 2 - is_one, shape + is_one,
      strides, const_cast<float*>(&zero), 0, nullptr)));
}

// Contiguous, aligned, in this machine's byte order, and of one of NumPy's own types.
inline bool is_plain(const py::array& array) {
  constexpr int flags = py::array::c_style | NumPy::NPY_ARRAY_ALIGNED_, first_added_type = 256;
  const py::dtype type = array.dtype();
  return (array.flags() & flags) == flags && (type.byteorder() == '=' || type.byteorder() == '|') &&
         type.num() < first_added_type;
}

inline std::optional<Probs> view_probs(const py::array& array) {
  if (!is_plain(array)) return {};
  const char type = array.dtype().char_();
  if (type == 'd') return Probs(static_cast<const double*>(array.data()));
  if (type == 'f') return Probs(static_cast<const float*>(array.data()));
  return {};
}

inline std::optional<Labels> view_labels(const py::array& array) {
  const char kind = array.dtype().kind();
  if (!is_plain(array) || (kind != 'i' && kind != 'u' && kind != 'b')) return {};
  return Labels(array.data(), static_cast<unsigned>(array.itemsize()), kind == 'i');
}

inline bool are_plain_numbers(py::handle given) {
  return is_array(given) && view_probs(as_array(given));
}

inline size_t last_extent(const py::array& array) {
  return static_cast<size_t>(array.shape(array.ndim() - 1));
}

// The Python layer converts and checks everything first; this keeps a slip there in bounds.
inline void require(bool condition) {
  if (!condition) throw py::value_error("eorank._core was given arrays of the wrong type or size");
}
template <class View>
View required(std::optional<View> view) {
  require(view.has_value());
  return *view;
}

// The data of None, or of an array from the Python layer, which has made it plain.
template <class T>
const T* data_of(py::handle array) {
  if (array.is_none()) return nullptr;
  require(is_array(array) && is_plain(as_array(array)) && as_array(array).itemsize() == sizeof(T));
  return static_cast<const T*>(as_array(array).data());
}

// pybind11 looks a class up on each cast, under a lock that all threads share. The classes that a
// single request needs are looked up once, by `bind_class`, and cast by `bound`.
template <class T>
inline const py::detail::type_info* bound_type = nullptr;

template <class T>
py::class_<T> bind_class(py::module_& module, const char* name) {
  py::class_<T> made(module, name, py::module_local());
  bound_type<T> = py::detail::get_type_info(typeid(T));
  return made;
}

template <class T>
bool is_bound(py::handle object) {
  return Py_TYPE(object.ptr()) == bound_type<T>->type;
}

template <class T>
const T& bound(py::handle object) {
  py::detail::type_caster_generic caster(bound_type<T>);
  require(is_bound<T>(object) && caster.load(object, false));
  return *static_cast<const T*>(caster.value);
}

void bind_abort(py::module_& module);
void bind_lines(py::module_& module);
void bind_ranking(py::module_& module);
void bind_curves(py::module_& module);
void bind_boosts(py::module_& module);
void bind_ranker(py::module_& module);
void bind_hits(py::module_& module);
void bind_input(py::module_& module);
void bind_auditing(py::module_& module);
void bind_aggregation(py::module_& module);
void bind_probe(py::module_& module);

}  // namespace eorank::bindings
