// Numbers the strings of an Arrow or Polars column where they lie, through Arrow's C stream
// interface. The column has no nulls.
#include <memory>

#include "numbering.hpp"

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

template <class Offset, class Visit>
void each_by_offset(const ArrowArray& chunk, Visit visit) {
  const Offset* const offsets = static_cast<const Offset*>(chunk.buffers[1]) + chunk.offset;
  const char* const data = static_cast<const char*>(chunk.buffers[2]);
  for (i64 i = 0; i < chunk.length; ++i)
    visit({data + offsets[i], static_cast<size_t>(offsets[i + 1] - offsets[i])});
}

template <class Visit>
void each_view(const ArrowArray& chunk, Visit visit) {
  struct View {
    u32 size, prefix, buffer, offset;  // up to 12 bytes lie in the last three fields
  };
  const View* const views = static_cast<const View*>(chunk.buffers[1]) + chunk.offset;
  for (const View* view = views; view != views + chunk.length; ++view) {
    visit({view->size <= 12
               ? reinterpret_cast<const char*>(view) + 4
               : static_cast<const char*>(chunk.buffers[2 + view->buffer]) + view->offset,
           view->size});
  }
}

// Returns each value's number and the distinct values, as str or bytes.
py::tuple number_arrow_strings(const py::capsule& capsule, size_t n) {
  require(std::string_view(capsule.name() ? capsule.name() : "") == "arrow_array_stream");
  auto* const stream = capsule.get_pointer<ArrowStream>();
  Released<ArrowSchema> schema;
  require(stream->get_schema(stream, &schema) == 0);
  const std::string_view format = schema.format;
  const bool text = format == "u" || format == "U" || format == "vu";
  require(text || format == "z" || format == "Z" || format == "vz");

  std::vector<std::unique_ptr<Released<ArrowArray>>> chunks;
  size_t length = 0;
  for (;;) {
    auto chunk = std::make_unique<Released<ArrowArray>>();
    require(stream->get_next(stream, chunk.get()) == 0);
    if (!chunk->release) break;
    length += static_cast<size_t>(chunk->length);
    if (chunk->length) chunks.push_back(std::move(chunk));
  }
  require(length == n);

  StringNumbering numbering(n);
  run_released(n, [&] {
    const auto add = [&](std::string_view value) { numbering.add(value); };
    for (const auto& chunk : chunks) {
      if (format[0] == 'v') {
        each_view(*chunk, add);
      } else if (format == "u" || format == "z") {
        each_by_offset<std::int32_t>(*chunk, add);
      } else {
        each_by_offset<i64>(*chunk, add);
      }
    }
  });
  py::list values;
  for (std::string_view value : numbering.distinct()) {
    values.append(text ? py::object(py::str(value)) : py::object(py::bytes(value)));
  }
  return py::make_tuple(numbering.result()[0], values);
}

}  // namespace

void bind_arrow_strings(py::module_& module) {
  module.def("number_arrow_strings", number_arrow_strings);
}

}  // namespace eorank::bindings
