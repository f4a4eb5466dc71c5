// What the binding files share: checked views of NumPy arrays, and the handling of the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <optional>

#include "core/runtime/bits.hpp"
#include "eorank/eorank.hpp"

namespace eorank::bindings {

namespace py = pybind11;
using detail::i64;
using detail::u32;
using detail::u64;
using std::size_t;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

inline size_t size_of(const py::array& array) { return static_cast<size_t>(array.size()); }

template <class T>
Array<T> new_array(size_t size) {
  return Array<T>(static_cast<py::ssize_t>(size));
}

// Contiguous, aligned, and in this machine's byte order.
inline bool is_plain(const py::array& array) {
  constexpr int flags = py::array::c_style | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
  const char order = array.dtype().byteorder();
  return (array.flags() & flags) == flags && (order == '=' || order == '|');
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

// The Python layer converts and checks everything first; this keeps a slip there in bounds.
inline void require(bool condition) {
  if (!condition) throw py::value_error("eorank._core was given arrays of the wrong type or size");
}
template <class View>
View required(std::optional<View> view) {
  require(view.has_value());
  return *view;
}

// Runs `work` without the GIL, unless it is so short that getting the GIL back would cost more.
template <class Work>
void run_released(size_t n, Work work) {
  if (n < 500) return static_cast<void>(work());
  const py::gil_scoped_release released;
  work();
}

void bind_ranking(py::module_& module);
void bind_encoding(py::module_& module);
void bind_arrow_strings(py::module_& module);
void bind_auditing(py::module_& module);

}  // namespace eorank::bindings
