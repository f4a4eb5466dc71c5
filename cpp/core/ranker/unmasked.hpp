// Counts the members of a group that a mask leaves, and finds any of them by its number.
//
// A group's count takes about one read of the mask. If several groups need one, the mask probably
// leaves few items, and one read lists them all.
#pragma once

#include <map>
#include <optional>

#include "core/input/exclusions.hpp"
#include "core/ranker/member_bits.hpp"

namespace eorank::detail {

struct MaskedPool {
  const u32* codes;
  const GroupOrder* order;
  const MemberBits* bits;    // or null
  const std::uint8_t* mask;  // or null
  bool is_as_before;         // whether the last counts still hold
};

// One thread's scratch memory.
class Unmasked {
 public:
  void begin(const MaskedPool& pool) {
    pool_ = pool;
    if (pool.is_as_before) return;
    before_.clear();
    few_.reset();
    has_tried_list_ = false;
  }

  // A short look nearly always shows it. A mask may leave only one stretch of the pool, so the next
  // look is `near` an item that it leaves.
  bool has_more_than(size_t code, size_t some, u32 near) {
    if (!pool_.mask || few_) return count(code) > some;
    const u32* const members = members_of(code);
    const auto finds = [&](const u32* from, size_t reach) {
      size_t unmasked = 0;
      for (size_t i = 0; i < reach && unmasked <= some; ++i) unmasked += !pool_.mask[from[i]];
      return unmasked > some;
    };
    const size_t size = pool_.order->size_of(code);
    if (finds(members, std::min(size, tuning::short_look(some)))) return true;
    if (pool_.order->groups() > tuning::most_groups_looked_at && lists_few())
      return count(code) > some;
    const size_t reach = tuning::long_look(some, size);
    if (reach >= size) return finds(members, size);
    if (finds(std::lower_bound(members, members + size - reach, near), reach)) return true;
    lists_few();
    return count(code) > some;
  }

  size_t count(size_t code) {
    if (few_) return few_->size_of(code);
    if (!pool_.mask) return pool_.order->size_of(code);
    std::vector<u32>& before = before_[code];
    if (before.empty()) count_blocks(code, before);
    return before.back();
  }

  // The position of the one that has so many before it. The group has been counted.
  u32 at(size_t code, size_t number) const {
    if (few_) return listed_[few_->items()[few_->start(code) + number]];
    const u32* member = members_of(code);
    if (!pool_.mask) return member[number];
    const u32* const end = member + pool_.order->size_of(code);
    const std::vector<u32>& before = before_.at(code);
    const auto block = static_cast<size_t>(std::upper_bound(before.begin(), before.end(), number) -
                                           before.begin() - 1);
    member = bits_of(code) ? std::lower_bound(member, end, *member + block * block_items)
                           : member + block * block_members;
    for (size_t count = before[block]; member != end; ++member) {
      if ((count += !pool_.mask[*member]) > number) return *member;
    }
    refuse_changed_exclude();
  }

 private:
  // The length of a block, for a group with bits and for one without.
  static constexpr size_t block_items = 2048, block_members = 128;

  const u32* members_of(size_t code) const {
    return pool_.order->items() + pool_.order->start(code);
  }
  const u64* bits_of(size_t code) const { return pool_.bits ? pool_.bits->of(code) : nullptr; }

  void count_blocks(size_t code, std::vector<u32>& before) const {
    const u32* const members = members_of(code);
    const size_t size = pool_.order->size_of(code);
    const auto by_blocks = [&](size_t n, size_t block, auto count) {
      before.resize((n + block - 1) / block + 1);
      in_pieces(0, n, [&](size_t from, size_t to) {
        for (; from < to; from += block)
          before[from / block + 1] = before[from / block] + count(from, std::min(block, to - from));
      });
    };
    if (const u64* const bits = bits_of(code)) {
      const size_t span = members[size - 1] - members[0] + size_t{1};
      return by_blocks(span, block_items, [&](size_t from, size_t n) {
        return kernels().count_unmasked(pool_.mask + members[0] + from, n, bits + from / 64);
      });
    }
    by_blocks(size, block_members, [&](size_t from, size_t n) {
      u32 count = 0;
      for (size_t i = from; i < from + n; ++i) count += !pool_.mask[members[i]];
      return count;
    });
  }

  // Returns whether the mask leaves few enough.
  bool lists_few() {
    if (std::exchange(has_tried_list_, true)) return few_.has_value();
    const size_t n = pool_.order->size(), most = tuning::most_listed_unmasked(n);
    u32 *const listed = listed_.reserve(2 * most + 1), *const codes = listed + most;
    size_t size = 0;
    const bool are_few = each_in_mask<false>(pool_.mask, n, [&](size_t position) {
      listed[size] = static_cast<u32>(position);
      return ++size <= most;
    });
    if (!are_few) return false;
    for (size_t i = 0; i < size; ++i) codes[i] = pool_.codes[listed[i]];
    few_.emplace(codes, size, pool_.order->groups());
    return true;
  }

  MaskedPool pool_{};
  // For each group that has been counted: how many lie before each block, and then in all.
  std::map<size_t, std::vector<u32>> before_;
  // If the mask leaves few: their positions, and those by group.
  Buffer<u32> listed_;
  std::optional<GroupOrder> few_;
  bool has_tried_list_ = false;
};

}  // namespace eorank::detail
