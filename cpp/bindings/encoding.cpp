// Numbers the distinct values of a column in order of first appearance, by hashing. Each function
// returns the number of every value and the position at which each number first appears.
#include <string_view>
#include <vector>

#include "arrays.hpp"
#include "eorank/detail/group_codes.hpp"

namespace eorank::bindings {
namespace {

constexpr u32 unseen = ~u32{0};

class Numbering {
 public:
  explicit Numbering(size_t n) : numbers_(new_array<u32>(n)), out_(numbers_.mutable_data()) {}

  // `number` is the value's entry in some table, `unseen` at first.
  void record(size_t position, u32& number) {
    if (EORANK_UNLIKELY(number == unseen)) {
      if (first_.size() == max_candidates) throw std::invalid_argument("too many distinct labels");
      number = static_cast<u32>(first_.size());
      first_.push_back(static_cast<i64>(position));
    }
    out_[position] = number;
  }
  size_t count() const { return first_.size(); }
  size_t first(u32 number) const { return static_cast<size_t>(first_[number]); }
  py::tuple result() const {
    return py::make_tuple(numbers_,
                          Array<i64>(static_cast<py::ssize_t>(first_.size()), first_.data()));
  }

 private:
  Array<u32> numbers_;
  u32* out_;
  std::vector<i64> first_;
};

// An open-addressing table that holds hashes only; the caller compares the values themselves.
class HashedNumbering : public Numbering {
 public:
  using Numbering::Numbering;

  // `same(other)` says whether the value at `position` equals the one at position `other`.
  template <class Same>
  void add(size_t position, u64 hash, Same same) {
    Slot& slot = find(slots_, hash, [&](const Slot& other) {
      return other.hash == hash && same(first(other.number));
    });
    slot.hash = hash;
    record(position, slot.number);
    if (EORANK_UNLIKELY(4 * count() > slots_.size())) grow();
  }

 private:
  struct Slot {
    u64 hash = 0;
    u32 number = unseen;
  };

  template <class Matches>
  static Slot& find(std::vector<Slot>& slots, u64 hash, Matches matches) {
    const size_t mask = slots.size() - 1;
    size_t at = hash & mask;
    while (slots[at].number != unseen && !matches(slots[at])) at = (at + 1) & mask;
    return slots[at];
  }

  void grow() {
    std::vector<Slot> larger(2 * slots_.size());
    for (const Slot& slot : slots_) {
      if (slot.number != unseen) find(larger, slot.hash, [](const Slot&) { return false; }) = slot;
    }
    slots_.swap(larger);
  }

  std::vector<Slot> slots_{256};
};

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
  const auto text = [=](size_t i) { return std::string_view(data + i * width, width); };
  HashedNumbering numbering(n);
  run_released(n, [&] {
    for (size_t i = 0; i < n; ++i) {
      numbering.add(i, std::hash<std::string_view>()(text(i)),
                    [&](size_t other) { return text(i) == text(other); });
    }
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
    numbering.add(i, detail::mix(hash == -1 ? i : static_cast<u64>(hash)), [&](size_t other) {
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
