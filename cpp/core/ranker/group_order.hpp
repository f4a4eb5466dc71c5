// Some items in the order of their groups. Within a group they keep their own order.
#pragma once

#include <numeric>
#include <vector>

#include "core/input/subsets.hpp"
#include "core/runtime/buffer.hpp"
#include "core/runtime/interrupt.hpp"

namespace eorank::detail {

// An item's place in that order is its slot.
class GroupOrder {
 public:
  GroupOrder(const u32* codes, size_t n, size_t groups) : starts_(groups + 1) {
    u32* const slots = tables_.reserve(2 * n);
    u32* const items = slots + n;
    u32* const starts = starts_.data();
    in_pieces(0, n, [&](size_t from, size_t to) {
      each_position(codes + from, to - from, 0, groups,
                    [&](size_t code) { slots[from++] = starts[code + 1]++; });
    });
    std::partial_sum(starts_.begin(), starts_.end(), starts);
    in_pieces(0, n, [&](size_t from, size_t to) {
      for (size_t item = from; item < to; ++item) slots[item] += starts[codes[item]];
      each_position(slots + from, to - from, 0, n,
                    [&](size_t slot) { items[slot] = static_cast<u32>(from++); });
    });
  }

  size_t size() const { return starts_.back(); }
  size_t groups() const { return starts_.size() - 1; }
  const u32* slots() const { return tables_.data(); }           // of each item
  const u32* items() const { return tables_.data() + size(); }  // in each slot

  // A group's slots end where the next group's start.
  size_t start(size_t code) const { return starts_[code]; }
  size_t size_of(size_t code) const { return starts_[code + 1] - starts_[code]; }
  u32 code_at(size_t slot) const {
    EORANK_ASSERT(slot < size());
    return static_cast<u32>(std::upper_bound(starts_.begin(), starts_.end(), slot) -
                            starts_.begin() - 1);
  }

 private:
  std::vector<u32> starts_;
  Buffer<u32> tables_;
};

}  // namespace eorank::detail
