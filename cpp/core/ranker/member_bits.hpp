// Which items belong to a group, as a bit for each item from its first member to its last. With
// those, a mask can be read straight through, in place of once for each member.
#pragma once

#include <map>

#include "core/plan/tuning.hpp"
#include "core/ranker/group_order.hpp"

namespace eorank::detail {

class MemberBits {
 public:
  // A bit for each of `size` items from `first`, which is a multiple of 64.
  struct Span {
    size_t first = 0, size = 0;
    std::vector<u64> bits;
  };

  explicit MemberBits(const GroupOrder& order) {
    for (size_t code = 0; code < order.groups(); ++code) {
      const size_t size = order.size_of(code);
      if (size < tuning::fewest_for_member_bits) continue;
      const u32* const members = order.items() + order.start(code);
      const size_t first = members[0] / 64 * 64, span = members[size - 1] - first + 1;
      if (span > size * tuning::most_bits_for_a_member) continue;
      std::vector<u64> bits((span + 63) / 64);
      for (size_t i = 0; i < size; ++i) {
        bits[(members[i] - first) / 64] |= u64{1} << members[i] % 64;
        checkpoint_at(i);
      }
      spans_[code] = {first, span, std::move(bits)};
    }
  }

  // Null for a group that is small or thinly spread.
  const Span* of(size_t code) const {
    const auto found = spans_.find(code);
    return found == spans_.end() ? nullptr : &found->second;
  }

 private:
  std::map<size_t, Span> spans_;
};

}  // namespace eorank::detail
