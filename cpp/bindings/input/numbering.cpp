// Numbers the distinct values of a column in order of first appearance.
#include "bindings/input/items.hpp"
#include "bindings/input/tables.hpp"
#include "core/input/groups.hpp"

namespace eorank::bindings {
namespace {

Array<u32> numbers_like(const py::array& items) {
  return new_shaped<u32>(items.ndim(), items.shape());
}

// For NumPy's fixed-width strings, which are equal when their bytes are.
Numbered number_fixed_strings(const py::array& items) {
  const size_t n = size_of(items), width = static_cast<size_t>(items.itemsize());
  const char* const data = static_cast<const char*>(items.data());
  StringNumbering numbering(numbers_like(items));
  run_released(n, [&] {
    for (size_t i = 0; i < n; ++i) {
      numbering.add(i, {data + i * width, width});
      detail::checkpoint_at(i);
    }
  });
  py::list values;
  const bool text = items.dtype().kind() == 'U';
  for (const std::string_view value : numbering.distinct()) {
    const auto used = static_cast<py::ssize_t>(value.find_last_not_of('\0') + 1);  // NULs pad it
    values.append(
        owned(text ? PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, value.data(), (used + 3) / 4)
                   : PyBytes_FromStringAndSize(value.data(), used)));
  }
  return numbering.finish(values);
}

// Values that cannot be hashed or compared each get their own number; the caller refuses them.
void forgive_type_error() {
  if (!PyErr_ExceptionMatches(PyExc_TypeError)) throw py::error_already_set();
  PyErr_Clear();
}

// For objects that have been hashed.
EORANK_INLINE bool equal_objects(PyObject* a, PyObject* b) {
  if (PyUnicode_CheckExact(a) && PyUnicode_CheckExact(b)) {
    const auto length = static_cast<size_t>(PyUnicode_GET_LENGTH(a));
    return PyUnicode_GET_LENGTH(a) == PyUnicode_GET_LENGTH(b) &&
           PyUnicode_KIND(a) == PyUnicode_KIND(b) &&
           same_bytes(static_cast<const char*>(PyUnicode_DATA(a)),
                      static_cast<const char*>(PyUnicode_DATA(b)), length * PyUnicode_KIND(a));
  }
  const int equal = or_sleep(PyObject_RichCompareBool, a, b, Py_EQ);
  if (equal < 0) forgive_type_error();
  return equal > 0;
}

// The items are ListItems or ArrayItems.
template <class Items>
Numbered number_objects(Array<u32> numbers, Items items) {
  const size_t n = size_of(numbers);
  HashedNumbering numbering(std::move(numbers));
  py::list values;
  // Many columns repeat a few objects, which are known by their address: `values` keeps it theirs.
  struct Known {
    PyObject* object;
    u32 number;
  } known[32] = {};
  for (size_t i = 0; i < n; ++i) {
    heed_signals_at(i);
    PyObject* const address = items.address(i);
    Known& slot = known[reinterpret_cast<std::uintptr_t>(address) * golden >> 59];
    if (slot.object == address) {
      numbering.repeat(i, slot.number);
      continue;
    }
    const py::object value = items.hold(i);
    PyObject* const object = value.ptr();
    Py_hash_t hash = cached_hash(object);
    if (hash == -1 && (hash = or_sleep(PyObject_Hash, object)) == -1) forgive_type_error();
    numbering.add(
        i, hash == -1 ? i : static_cast<u64>(hash),
        [&](u32 number) {
          return hash != -1 && equal_objects(object, PyList_GET_ITEM(values.ptr(), number));
        },
        [&] {
          slot = {object, static_cast<u32>(values.size())};
          values.append(value);
        });
  }
  return numbering.finish(values);
}

py::object integer_at(const py::array& items, i64 at) {
  const Labels item = *view_labels(items) + static_cast<size_t>(at);
  u64 ordinal;
  detail::kernels().label_ordinals(item, 1, &ordinal);
  if (items.dtype().kind() == 'b') return py::bool_(ordinal != 0);
  return item.is_signed ? py::int_(static_cast<i64>(ordinal ^ detail::sign_bit))
                        : py::int_(ordinal);
}

Numbered number_array(const py::array& items) {
  require(is_plain(items));
  const char kind = items.dtype().kind();
  if (kind == 'U' || kind == 'S') return number_fixed_strings(items);
  if (kind == 'O') return number_objects(numbers_like(items), ArrayItems(items));
  Numbered numbered = number_integers(items);
  const py::object flat = view_labels(items) ? py::object() : items.attr("flat");
  for (const i64 at : numbered.first) {
    numbered.values.append(flat ? py::object(flat[py::int_(at)]) : integer_at(items, at));
  }
  return numbered;
}

}  // namespace

Numbered number_integers(const py::array& items) {
  const auto width = static_cast<unsigned>(items.itemsize());
  require(is_plain(items) && items.dtype().kind() != 'O' && width <= 8 &&
          width == (width & -width) && width > 0);
  const Labels labels(items.data(), width, items.dtype().kind() == 'i');
  const size_t n = size_of(items);
  Numbering numbering(numbers_like(items));
  run_released(n, [&] {
    if (n == 0) return;
    detail::PreparedGroups codes;
    codes.scan(labels, n);
    std::vector<u32> number_of(codes.count(), unseen);
    detail::in_blocks(0, n, [&](size_t begin, size_t size) {
      u32 block_codes[detail::block_size];
      codes.read(begin, size, block_codes);
      for (size_t i = 0; i < size; ++i) numbering.record(begin + i, number_of[block_codes[i]]);
    });
  });
  return numbering.finish();
}

Numbered number(py::handle plain) {
  if (is_array(plain)) return number_array(as_array(plain));
  if (PyList_CheckExact(plain.ptr())) {
    Array<u32> numbers = new_array<u32>(length_of(plain));
    return number_objects(std::move(numbers), ListItems(plain));
  }
  require(is_coded(plain) && is_array(PyTuple_GET_ITEM(plain.ptr(), 0)));
  Numbered numbered = number_array(as_array(PyTuple_GET_ITEM(plain.ptr(), 0)));
  const py::handle categories = PyTuple_GET_ITEM(plain.ptr(), 1);
  for (size_t i = 0; i < numbered.first.size(); ++i) {
    const py::object code = numbered.values[i];
    numbered.values[i] = owned(or_sleep(PyObject_GetItem, categories.ptr(), code.ptr()));
  }
  return numbered;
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
      detail::checkpoint_at(i);
    }
    for (size_t j = 0; j < count; ++j) start[j + 1] += start[j];
    std::vector<i64> cursor(start, start + count);
    for (size_t i = 0; i < n; ++i) {
      out[cursor[number[i]]++] = static_cast<i64>(i);
      detail::checkpoint_at(i);
    }
  });
  return py::make_tuple(rows, offsets);
}

}  // namespace eorank::bindings
