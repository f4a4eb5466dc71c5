// Which items belong to a group, as a bit for each item from its first member to its last. With
// those, a mask can be read straight through, in place of once for each member.
#pragma once

#include "core/plan/tuning.hpp"
#include "core/ranker/group_order.hpp"

namespace eorank::detail {

class MemberBits {
 public:
  explicit MemberBits(const GroupOrder& order) : starts_(order.groups() + 1) {
    for (size_t code = 0; code < order.groups(); ++code) {
      const size_t size = order.size_of(code), start = starts_[code];
      const u32* const members = order.items() + order.start(code);
      const size_t span = size ? members[size - 1] - members[0] + size_t{1} : 0;
      if (tuning::keeps_member_bits(size, span)) {
        bits_.resize(start + span / 64 + 1);
        for (size_t i = 0; i < size; ++i) {
          const size_t at = members[i] - members[0];
          bits_[start + at / 64] |= u64{1} << at % 64;
          checkpoint_at(i);
        }
      }
      starts_[code + 1] = bits_.size();
    }
    bits_.shrink_to_fit();
  }

  // Null for a group that is small or thinly spread.
  const u64* of(size_t code) const {
    return starts_[code] < starts_[code + 1] ? &bits_[starts_[code]] : nullptr;
  }

 private:
  std::vector<size_t> starts_;
  std::vector<u64> bits_;
};

}  // namespace eorank::detail
