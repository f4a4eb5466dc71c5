// Reads a column of Arrow or Polars where it lies, through Arrow's C stream interface.
#include <algorithm>
#include <cstring>
#include <memory>

#include "bindings/input/tables.hpp"

namespace eorank::bindings {
namespace {

// The layouts are fixed by the Arrow C data interface.
struct ArrowSchema {
  const char *format, *name, *metadata;
  i64 flags, n_children;
  ArrowSchema **children, *dictionary;
  void (*release)(ArrowSchema*);
  void* private_data;
};
struct ArrowArray {
  i64 length, null_count, offset, n_buffers, n_children;
  const void** buffers;
  ArrowArray **children, *dictionary;
  void (*release)(ArrowArray*);
  void* private_data;
};
struct ArrowStream {
  int (*get_schema)(ArrowStream*, ArrowSchema*);
  int (*get_next)(ArrowStream*, ArrowArray*);
  const char* (*get_last_error)(ArrowStream*);
  void (*release)(ArrowStream*);
  void* private_data;
};

template <class T>
struct Released : T {
  Released() : T{} {}
  Released(const Released&) = delete;
  ~Released() {
    if (this->release) this->release(this);
  }
};

using Chunks = std::vector<std::unique_ptr<Released<ArrowArray>>>;

// A count of -1 is unknown.
bool may_hold_nulls(const ArrowArray& chunk) {
  return (chunk.null_count != 0 && chunk.buffers[0]) ||
         (chunk.dictionary && may_hold_nulls(*chunk.dictionary));
}

// NumPy's letter for a type of number, or 0.
char number_type(std::string_view format) {
  const size_t at = format.size() == 1 ? std::string_view("cCsSiIlLefg").find(format) : format.npos;
  return at == format.npos ? '\0' : "bBhHiIqQefd"[at];
}

// Arrow's booleans of one byte each, whose format is that of int8. The metadata is a count of
// pairs, and then each key and each value after its length.
bool is_bool8(const ArrowSchema& schema) {
  const char* at = schema.metadata;
  const auto number = [&] {
    std::int32_t value;
    std::memcpy(&value, std::exchange(at, at + sizeof value), sizeof value);
    return static_cast<size_t>(value);
  };
  const auto text = [&] {
    const size_t size = number();
    return std::string_view(std::exchange(at, at + size), size);
  };
  for (size_t pairs = at ? number() : 0; pairs > 0; --pairs) {
    const std::string_view key = text(), value = text();
    if (key == "ARROW:extension:name") return value == "arrow.bool8";
  }
  return false;
}

bool is_text(std::string_view format) { return format == "u" || format == "U" || format == "vu"; }
bool is_bytes(std::string_view format) { return format == "z" || format == "Z" || format == "vz"; }

py::array read_arrow_numbers(Chunks& chunks, size_t n, char letter) {
  const py::dtype type(int{letter});  // NumPy takes a type's letter in place of its number
  const auto start = [width = type.itemsize()](const ArrowArray& chunk) {
    return static_cast<const char*>(chunk.buffers[1]) + chunk.offset * width;
  };
  if (chunks.size() == 1) {
    // By the C interfaces, as in `new_shaped`.
    py::object owner = owned(PyCapsule_New(chunks[0].get(), nullptr, [](PyObject* capsule) {
      delete static_cast<Released<ArrowArray>*>(PyCapsule_GetPointer(capsule, nullptr));
    }));
    char* const data = const_cast<char*>(start(*chunks[0].release()));
    const auto size = static_cast<py::ssize_t>(n);
    const NumPy& numpy = NumPy::get();
    const py::object view = owned(numpy.PyArray_NewFromDescr_(
        numpy.PyArray_Type_, type.inc_ref().ptr(), 1, &size, nullptr, data, 0, nullptr));
    if (numpy.PyArray_SetBaseObject_(view.ptr(), owner.release().ptr()) < 0)
      throw py::error_already_set();
    return as_array(view);
  }
  py::array values(type, py::array::ShapeContainer{n});
  char* out = static_cast<char*>(values.mutable_data());
  for (const auto& chunk : chunks)
    out = std::copy_n(start(*chunk), chunk->length * type.itemsize(), out);
  return values;
}

// Calls visit(string), where string(i) is the i-th value of the chunk.
template <class Visit>
void with_strings(const ArrowArray& chunk, std::string_view format, Visit visit) {
  const auto by_offset = [&](const auto* offsets) {
    visit([=, data = static_cast<const char*>(chunk.buffers[2])](i64 i) {
      return std::string_view(data + offsets[i], static_cast<size_t>(offsets[i + 1] - offsets[i]));
    });
  };
  struct View {
    u32 size, prefix, buffer, offset;  // up to 12 bytes lie in the last three fields
  };
  if (format[0] == 'v') {
    visit([&, views = static_cast<const View*>(chunk.buffers[1]) + chunk.offset](i64 i) {
      const View& view = views[i];
      return std::string_view(
          view.size <= 12 ? reinterpret_cast<const char*>(&view.prefix)
                          : static_cast<const char*>(chunk.buffers[2 + view.buffer]) + view.offset,
          view.size);
    });
  } else if (format == "u" || format == "z") {
    by_offset(static_cast<const std::int32_t*>(chunk.buffers[1]) + chunk.offset);
  } else {
    by_offset(static_cast<const i64*>(chunk.buffers[1]) + chunk.offset);
  }
}

// Each chunk has its own dictionary, whose entries may repeat or go unused.
template <class Index>
void add_coded(StringNumbering& numbering, size_t start, const ArrowArray& chunk,
               std::string_view format) {
  const Index* const indices = static_cast<const Index*>(chunk.buffers[1]) + chunk.offset;
  with_strings(*chunk.dictionary, format, [&](auto string) {
    const auto entries = static_cast<u64>(chunk.dictionary->length);
    // Remembering each entry's number pays unless the dictionary dwarfs the chunk.
    std::vector<u32> number_of(entries / 16 <= static_cast<u64>(chunk.length) ? entries : 0,
                               unseen);
    for (i64 i = 0; i < chunk.length; ++i) {
      const Index entry = indices[i];
      const size_t position = start + static_cast<size_t>(i);
      detail::checkpoint_at(position);
      if (entry >= entries)
        throw std::invalid_argument("an Arrow dictionary's index is out of range");
      if (!number_of.empty() && number_of[entry] != unseen) {
        numbering.repeat(position, number_of[entry]);
        continue;
      }
      const u32 number = numbering.add(position, string(static_cast<i64>(entry)));
      if (!number_of.empty()) number_of[entry] = number;
    }
  });
}

py::object read_arrow_strings(const Chunks& chunks, size_t n, const ArrowSchema& schema) {
  const std::string_view format = (schema.dictionary ? *schema.dictionary : schema).format;
  StringNumbering numbering(new_array<u32>(n));
  run_released(n, [&] {
    size_t end = 0;
    for (const auto& chunk : chunks) {
      const size_t start = std::exchange(end, end + static_cast<size_t>(chunk->length));
      if (schema.dictionary) {
        const int index = schema.format[0] | ' ';  // in lower case: no valid index is negative
        (index == 'c'   ? add_coded<std::uint8_t>
         : index == 's' ? add_coded<std::uint16_t>
         : index == 'i' ? add_coded<u32>
                        : add_coded<u64>)(numbering, start, *chunk, format);
        continue;
      }
      with_strings(*chunk, format, [&](auto string) {
        for (size_t i = start; i < end; ++i) {
          numbering.add(i, string(static_cast<i64>(i - start)));
          detail::checkpoint_at(i);
        }
      });
    }
  });
  py::list values;
  for (const std::string_view value : numbering.distinct()) {
    values.append(is_text(format) ? py::object(py::str(value)) : py::object(py::bytes(value)));
  }
  return make_coded(numbering.finish().numbers, values);
}

}  // namespace

// Numbers give an array. Strings, in a dictionary or not, give codes and their categories. Any
// other type, a column with nulls, and one that its library cannot export, give None.
py::object from_arrow(py::handle column) {
  const auto exporter = py::reinterpret_steal<py::object>(
      or_sleep(PyObject_GetAttr, column.ptr(), interned.arrow_c_stream.ptr()));
  if (!exporter) {
    PyErr_Clear();
    return py::none();
  }
  const py::object capsule = call(exporter);
  auto* const stream =
      static_cast<ArrowStream*>(PyCapsule_GetPointer(capsule.ptr(), "arrow_array_stream"));
  if (!stream) throw py::error_already_set();
  Released<ArrowSchema> schema;
  require(stream->get_schema(stream, &schema) == 0);
  const std::string_view format = (schema.dictionary ? *schema.dictionary : schema).format;
  const char letter = schema.dictionary ? '\0' : number_type(format);
  if (!letter && !is_text(format) && !is_bytes(format)) return py::none();
  if (letter == 'b' && is_bool8(schema)) return py::none();

  Chunks chunks;
  size_t n = 0;
  for (;;) {
    auto chunk = std::make_unique<Released<ArrowArray>>();
    if (stream->get_next(stream, chunk.get()) != 0) return py::none();
    if (!chunk->release) break;
    if (may_hold_nulls(*chunk)) return py::none();
    n += static_cast<size_t>(chunk->length);
    if (chunk->length) chunks.push_back(std::move(chunk));
  }
  if (letter) return read_arrow_numbers(chunks, n, letter);
  return read_arrow_strings(chunks, n, schema);
}

}  // namespace eorank::bindings
