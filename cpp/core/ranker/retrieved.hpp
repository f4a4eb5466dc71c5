// Translates between a catalogue's ids and the places of retrieved items.
#include <string>

#include "bindings/input/input.hpp"
#include "core/input/exclusions.hpp"

namespace eorank::bindings {
namespace {

using detail::Call;

// Where each of one query's items is, by its id. It is small, so that a query of a few hundred
// items does not pay for the size of the catalogue.
class Places {
 public:
  static constexpr u32 absent = ~0u;

  explicit Places(size_t items) : slots_(size_t{2} << detail::bit_width(items)) {}
  void clear() { std::fill(slots_.begin(), slots_.end(), Slot{}); }

  u32& of(i64 id) {
    const size_t mask = slots_.size() - 1;
    size_t at = static_cast<u64>(id) * detail::golden >> 32 & mask;
    while (slots_[at].place != absent && slots_[at].id != id) at = (at + 1) & mask;
    slots_[at].id = static_cast<u32>(id);
    return slots_[at].place;
  }

 private:
  struct Slot {
    u32 id = 0, place = absent;
  };
  std::vector<Slot> slots_;
};

[[noreturn]] void refuse(bool is_matrix, size_t row, size_t place, i64 id,
                         const std::string& problem) {
  throw std::invalid_argument("items[" + (is_matrix ? std::to_string(row) + ", " : "") +
                              std::to_string(place) + "] is " + std::to_string(id) + ", " +
                              problem);
}

// `items` is (m,) or (queries, m), and `beside` is an array with the shape of the whole catalogue's
// scores. Returns each item's code, a mask of what is padding or excluded, and the places of the
// shown, with m for any that was not retrieved.
py::tuple locate_items(const Array<i64>& items, const Array<u32>& codes, const py::array& beside,
                       py::handle exclude, py::handle shown) {
  const bool is_matrix = items.ndim() == 2;
  const size_t rows = is_matrix ? static_cast<size_t>(items.shape(0)) : 1, n = size_of(codes);
  const auto m = static_cast<size_t>(items.shape(items.ndim() - 1));
  require(size_of(items) == rows * m && size_of(beside) == rows * n && m <= max_candidates);
  HeldOptions options;
  fit_options(options, beside, is_matrix ? std::optional(rows) : std::nullopt, exclude, shown);
  auto item_codes = new_shaped<u32>(items.ndim(), items.shape());
  auto mask = new_shaped<bool>(items.ndim(), items.shape());
  auto places = new_array<i64>(options.shown.count);
  const i64* const ids = items.data();
  const u32* const code_of = codes.data();
  u32* const codes_out = item_codes.mutable_data();
  bool* const left_out = mask.mutable_data();
  i64* next_shown = places.mutable_data();
  run_released(rows * m, [&] {
    const Call call(static_cast<const float*>(nullptr), code_of, options, Call::matrix, rows, {});
    Places place_of(m);
    std::vector<i64> on_screen;
    for (size_t j = 0; j < rows; ++j) {
      const std::uint8_t* const marked = call.mask({j, j * n, 0, n, 0, nullptr});
      bool* const out = left_out + j * m;
      place_of.clear();
      for (size_t i = 0; i < m; ++i) {
        const i64 id = ids[j * m + i];
        detail::checkpoint_at(j * m + i);
        out[i] = true;
        codes_out[j * m + i] = 0;
        if (id == -1) continue;
        if (static_cast<u64>(id) >= n) {
          refuse(is_matrix, j, i, id,
                 "but must be one of the " + std::to_string(n) +
                     " items' ids, from 0, or -1 for padding");
        }
        if (std::exchange(place_of.of(id), static_cast<u32>(i)) != Places::absent)
          refuse(is_matrix, j, i, id,
                 "which is repeated; list it once, and put -1 in its other places");
        out[i] = marked && marked[id];
        codes_out[j * m + i] = code_of[id];
      }
      for (const i64 id : call.exclude.of(j)) {
        if (static_cast<u64>(id) >= n) call.exclude.refuse_range(j, id, 0, n);
        if (const u32 place = place_of.of(id); place != Places::absent) out[place] = true;
      }
      on_screen.assign(call.shown.of(j).begin(), call.shown.of(j).end());
      for (const i64 id : on_screen) {
        const bool is_fill = is_matrix && static_cast<u64>(id) == n;
        if (!is_fill && static_cast<u64>(id) >= n) call.shown.refuse_range(j, id, 0, n);
        const u32 place = is_fill ? Places::absent : place_of.of(id);
        if (place != Places::absent && out[place])
          call.shown.refuse(j, id, "which is excluded; list it in only one of the two");
        *next_shown++ = place == Places::absent ? static_cast<i64>(m) : place;
      }
      std::sort(on_screen.begin(), on_screen.end());
      const auto twice = std::adjacent_find(on_screen.begin(), on_screen.end());
      if (twice != on_screen.end() && static_cast<u64>(*twice) != n)
        call.shown.refuse(j, *twice, "which is repeated; list it once");
    }
  });
  return py::make_tuple(item_codes, mask, places);
}

}  // namespace

void bind_retrieved(py::module_& module) { module.def("locate_items", locate_items); }

}  // namespace eorank::bindings
