// For the command line: copies a file's lines in ranked order, each with its rank and any score.
#include <algorithm>
#include <charconv>
#include <cstring>
#include <vector>

#include "bindings/arrays.hpp"
#include "core/runtime/platform.hpp"

namespace eorank::bindings {
namespace {

// Rows are far apart, so nearly all the time would go to waiting for memory.
constexpr size_t look_ahead = 16;
constexpr size_t longest_cell = 21;  // a delimiter and an int64

// `bounds` has the start and the end of each line in `text`. `added` has a row of numbers for
// each of `rows`, where 0 is left blank.
Array<std::uint8_t> ranked_lines(const Array<std::uint8_t>& text, const Array<i64>& bounds,
                                 const Array<i64>& rows, const Array<i64>& added, char delimiter) {
  struct Line {
    size_t start, size;
  };
  const size_t count = size_of(rows), lines = size_of(bounds) / 2;
  require(added.ndim() == 2 && static_cast<size_t>(added.shape(0)) == count);
  const auto cells = static_cast<size_t>(added.shape(1));
  const i64 *const row = rows.data(), *const bound = bounds.data(), *const numbers = added.data();
  const std::uint8_t* const from = text.data();
  const size_t text_size = size_of(text);
  std::vector<Line> chosen(count);
  size_t room = 0;
  for (size_t i = 0; i < count; ++i) require(static_cast<size_t>(row[i]) < lines);
  run_released(count, [&] {
    for (size_t i = 0; i < count; ++i) {
      if (i + look_ahead < count) EORANK_PREFETCH(bound + 2 * row[i + look_ahead]);
      const auto start = static_cast<size_t>(bound[2 * row[i]]);
      const auto end = static_cast<size_t>(bound[2 * row[i] + 1]);
      require(start <= end && end <= text_size);
      chosen[i] = {start, end - start};
      room += end - start + cells * longest_cell + 1;
    }
  });
  auto result = new_array<std::uint8_t>(room);
  char* const first = reinterpret_cast<char*>(result.mutable_data());
  char* out = first;
  run_released(count, [&] {
    for (size_t i = 0; i < count; ++i) {
      const Line& later = chosen[std::min(i + look_ahead, count - 1)];
      EORANK_PREFETCH(from + later.start);
      EORANK_PREFETCH(from + later.start + later.size);
      std::memcpy(out, from + chosen[i].start, chosen[i].size);
      out += chosen[i].size;
      for (size_t cell = i * cells; cell < (i + 1) * cells; ++cell) {
        *out++ = delimiter;
        if (numbers[cell] != 0) out = std::to_chars(out, first + room, numbers[cell]).ptr;
      }
      *out++ = '\n';
    }
  });
  return result[py::slice(0, out - first, 1)].cast<Array<std::uint8_t>>();
}

}  // namespace

void bind_lines(py::module_& module) { module.def("ranked_lines", ranked_lines); }

}  // namespace eorank::bindings
