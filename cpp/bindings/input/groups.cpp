// Reads labels of any type as integer codes that sort as the labels do.
#include <algorithm>
#include <numeric>
#include <string_view>

#include "bindings/input/input.hpp"
#include "bindings/input/items.hpp"
#include "core/kernels/kernels.hpp"

namespace eorank::bindings {
namespace {

bool is_simple_label(PyObject* value) {
  return PyUnicode_CheckExact(value) || PyLong_CheckExact(value) || PyBool_Check(value) ||
         PyBytes_CheckExact(value);
}

// Whether `number` can take the column as it is.
bool can_number(py::handle column) {
  if (is_coded(column)) return can_number(PyTuple_GET_ITEM(column.ptr(), 0));
  if (is_array(column)) {
    const py::array array = as_array(column);
    return array.ndim() > 0 && is_plain(array) &&
           std::string_view("iubUSO").find(array.dtype().kind()) != std::string_view::npos;
  }
  const py::object first = PyList_CheckExact(column.ptr()) ? item_at(column, 0) : py::object();
  return first && is_simple_label(first.ptr());
}

// NumPy takes any byte but 0 for True, so such booleans cannot serve as their own codes.
bool has_odd_booleans(const py::array& array) {
  if (array.dtype().kind() != 'b') return false;
  const auto* const bytes = static_cast<const std::uint8_t*>(array.data());
  return std::accumulate(bytes, bytes + size_of(array), std::uint8_t{0},
                         std::bit_or<std::uint8_t>()) > 1;
}

// Sorts values of one simple type, which need no check, and gives the code of each.
std::optional<py::list> sort_simple(const py::list& values, std::vector<u32>& code_of) {
  PyObject* const* const items = PySequence_Fast_ITEMS(values.ptr());
  if (!std::all_of(items, items + code_of.size(), [&](PyObject* value) {
        return is_simple_label(value) && Py_TYPE(value) == Py_TYPE(items[0]);
      })) {
    return {};
  }
  const auto less = [=](u32 a, u32 b) {
    return PyUnicode_CheckExact(items[a]) ? PyUnicode_Compare(items[a], items[b]) < 0
                                          : PyObject_RichCompareBool(items[a], items[b], Py_LT) > 0;
  };
  std::vector<u32> order(code_of.size());
  std::iota(order.begin(), order.end(), 0u);
  std::sort(order.begin(), order.end(), less);
  py::list labels;
  for (size_t i = 0; i < order.size(); ++i) {
    // A categorical may list one value twice.
    if (i == 0 || less(order[i - 1], order[i])) labels.append(py::handle(items[order[i]]));
    code_of[order[i]] = static_cast<u32>(labels.size() - 1);
  }
  return labels;
}

template <class Code>
py::array recode(const Array<u32>& numbers, const std::vector<u32>& code_of) {
  auto codes = new_shaped<Code>(numbers.ndim(), numbers.shape());
  std::transform(numbers.data(), numbers.data() + numbers.size(), codes.mutable_data(),
                 [table = code_of.data()](u32 number) { return static_cast<Code>(table[number]); });
  return codes;
}

// A column whose categories are few and simple need not be numbered first.
std::optional<Groups> recode_directly(py::handle coded) {
  const py::array given = as_array(PyTuple_GET_ITEM(coded.ptr(), 0));
  const py::handle categories = PyTuple_GET_ITEM(coded.ptr(), 1);
  const size_t n = size_of(given);
  if (!PyList_CheckExact(categories.ptr()) || n == 0 || py::len(categories) > n) return {};
  std::vector<u32> code_of(py::len(categories));
  if (code_of.empty()) return {};
  std::optional<py::list> sorted =
      sort_simple(py::reinterpret_borrow<py::list>(categories), code_of);
  if (!sorted) return {};
  const Labels labels = required(view_labels(given));
  const u64 zero = labels.is_signed ? detail::sign_bit : 0;
  auto codes = new_shaped<u32>(given.ndim(), given.shape());
  u32* const out = codes.mutable_data();
  detail::kernels().label_codes(labels, n, {zero, zero + code_of.size() - 1}, out);
  for (size_t i = 0; i < n; ++i) out[i] = code_of[out[i]];
  return Groups{codes, *std::move(sorted)};
}

}  // namespace

Groups read_groups(py::handle column, py::handle name, py::handle beside, bool named,
                   py::handle exclude) {
  if (!named && is_array(column)) {  // with one reference to an array that threads may share
    py::array codes = as_array(column);
    if (codes.ndim() > 0 && view_labels(codes) && codes.dtype().kind() != 'b')
      return {std::move(codes), py::none()};
  }
  py::object plain = unwrapped(column, name);
  if (!can_number(plain)) plain = helpers.unwrap_labels(plain, name, beside, exclude);
  if (!named && is_array(plain) && view_labels(as_array(plain)) &&
      !has_odd_booleans(as_array(plain))) {
    return {as_array(plain), py::none()};
  }
  if (!named && is_coded(plain)) {
    if (std::optional<Groups> groups = recode_directly(plain)) return *std::move(groups);
  }
  const Numbered numbered = number(plain);
  std::vector<u32> code_of(numbered.first.size());
  std::optional<py::list> labels = sort_simple(numbered.values, code_of);
  if (!labels) {
    const py::bool_ categorical = is_coded(plain);
    const py::tuple sorted = helpers.sort_labels(numbered.numbers, numbered.first_array(),
                                                 numbered.values, name, categorical, exclude);
    const py::list codes = sorted[0];
    for (size_t i = 0; i < code_of.size(); ++i) code_of[i] = codes[i].cast<u32>();
    labels = sorted[1];
  }
  const size_t count = labels->size();
  const auto narrowest = count < 1 << 8    ? recode<std::uint8_t>
                         : count < 1 << 16 ? recode<std::uint16_t>
                                           : recode<u32>;
  return {narrowest(numbered.numbers, code_of), *std::move(labels)};
}

}  // namespace eorank::bindings
