// The caller's own name for each item: an integer or a text.
//
// A hash table leads from a name to its position. It is saved with the names, so that processes
// share it, and so its hash is a part of the file's format.
#pragma once

#include <string_view>

#include "core/kernels/kernels.hpp"
#include "core/runtime/interrupt.hpp"
#include "core/runtime/shared_array.hpp"

namespace eorank::detail {

struct RepeatedId {
  size_t first, second;
};

struct Ids {
  static constexpr u32 vacant = ~0u;

  bool are_text = false;
  SharedArray<i64> numbers;  // each id, or where each text ends
  SharedArray<char> text;
  SharedArray<u32> table;  // positions. Its size is a power of two, and one at least is vacant

  size_t size() const { return numbers.size(); }
  std::string_view text_of(size_t item) const {
    const i64 begin = item ? numbers[item - 1] : 0;
    return {text.data() + begin, static_cast<size_t>(numbers[item] - begin)};
  }

  // Each gives `size()` for an id that is not here.
  size_t find(i64 id) const { return or_size(table[slot_of(id)]); }
  size_t find(std::string_view id) const { return or_size(table[slot_of(id)]); }

  // Throws RepeatedId.
  void make_table() {
    const auto slots =
        std::make_shared<std::vector<u32>>(size_t{2} << bit_width(size() - size() / 3), vacant);
    table = {slots, slots->data(), slots->size()};
    for (u32 item = 0; item < size(); ++item) {
      checkpoint_at(item);
      u32& held = (*slots)[are_text ? slot_of(text_of(item)) : slot_of(numbers[item])];
      if (held != vacant) throw RepeatedId{held, item};
      held = item;
    }
  }

  // For those from a file: whether no look-up can leave the arrays, or go on for ever.
  bool is_sound() const {
    const auto is_inside = [&](u32 item) { return item == vacant || item < size(); };
    const bool has_texts =
        numbers.empty() || (numbers[0] >= 0 && std::is_sorted(numbers.begin(), numbers.end()) &&
                            static_cast<u64>(numbers[size() - 1]) == text.size());
    return table.size() > size() && (table.size() & (table.size() - 1)) == 0 &&
           std::all_of(table.begin(), table.end(), is_inside) &&
           static_cast<size_t>(std::count(table.begin(), table.end(), vacant)) ==
               table.size() - size() &&
           (!are_text || has_texts);
  }

 private:
  static u64 hash(i64 id) { return mix(static_cast<u64>(id)); }
  static u64 hash(std::string_view id) {
    u64 sum = id.size();
    for (const char letter : id) sum = (sum ^ static_cast<unsigned char>(letter)) * 0x100000001b3;
    return mix(sum);
  }
  bool is(u32 item, i64 id) const { return numbers[item] == id; }
  bool is(u32 item, std::string_view id) const { return text_of(item) == id; }
  size_t or_size(u32 item) const { return item == vacant ? size() : item; }

  template <class Id>
  size_t slot_of(Id id) const {
    const size_t mask = table.size() - 1;
    size_t slot = hash(id) & mask;
    while (table[slot] != vacant && !is(table[slot], id)) slot = (slot + 1) & mask;
    return slot;
  }
};

}  // namespace eorank::detail
