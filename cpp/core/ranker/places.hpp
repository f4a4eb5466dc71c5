// Where each of a few items is in some list, by its position in the catalogue.
#pragma once

#include <vector>

#include "core/kernels/kernels.hpp"

namespace eorank::detail {

// It is small, so that a query of a few hundred items does not pay for the size of the catalogue.
class Places {
 public:
  static constexpr u32 absent = ~0u;

  // Empties it, and makes room for so many.
  void begin(size_t items) { slots_.assign(size_t{2} << bit_width(items + items / 2), Slot{}); }

  // To be given a place, if it is absent.
  u32& of(size_t item) {
    Slot& slot = slots_[find(item)];
    slot.item = static_cast<u32>(item);
    return slot.place;
  }
  u32 at(size_t item) const { return slots_[find(item)].place; }

 private:
  struct Slot {
    u32 item = 0, place = absent;
  };

  size_t find(size_t item) const {
    const size_t mask = slots_.size() - 1;
    size_t slot = item * golden >> 32 & mask;
    while (slots_[slot].place != absent && slots_[slot].item != item) slot = (slot + 1) & mask;
    return slot;
  }

  std::vector<Slot> slots_;
};

}  // namespace eorank::detail
