// Counts the members of a group that a mask leaves, and finds any of them by its number.
//
// A group's count takes about one read of the mask. If a group seems to have no member left, one
// more read turns the mask into bits, by which all such groups are checked.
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
    masked_.clear();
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
    return (lists_few() || has_any(code)) && count(code) > some;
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
    const MemberBits::Span* const span = span_of(code);
    member = span ? std::lower_bound(member, end, span->first + block * block_items)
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
  const MemberBits::Span* span_of(size_t code) const {
    return pool_.bits ? pool_.bits->of(code) : nullptr;
  }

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
    if (const MemberBits::Span* const span = span_of(code)) {
      return by_blocks(span->size, block_items, [&](size_t from, size_t n) {
        return kernels().count_unmasked(pool_.mask + span->first + from, n, &span->bits[from / 64]);
      });
    }
    by_blocks(size, block_members, [&](size_t from, size_t n) {
      u32 count = 0;
      for (size_t i = from; i < from + n; ++i) count += !pool_.mask[members[i]];
      return count;
    });
  }

  // Turns the mask into bits, and lists the items that it leaves if they are few.
  bool lists_few() {
    if (!masked_.empty()) return few_.has_value();
    const size_t n = pool_.order->size(), words = n / 64 + 1;
    masked_.assign(words, 0);
    masked_.back() = ~u64{0} << n % 64;
    add_mask_bits(pool_.mask, n, masked_.data());
    const size_t left =
        64 * words - kernels().count_before(masked_.data(), words, listed_.reserve(words));
    if (left > tuning::most_listed_unmasked(n)) return false;
    u32 *const listed = listed_.reserve(2 * left), *const codes = listed + left;
    for (size_t word = 0, size = 0; word < words; ++word) {
      for (u64 bits = ~masked_[word]; bits; bits &= bits - 1)
        listed[size++] = static_cast<u32>(64 * word + trailing_zeros(bits));
    }
    for (size_t i = 0; i < left; ++i) codes[i] = pool_.codes[listed[i]];
    few_.emplace(codes, left, pool_.order->groups());
    return true;
  }

  // By those bits.
  bool has_any(size_t code) const {
    const MemberBits::Span* const span = span_of(code);
    if (!span) {
      return !std::all_of(members_of(code), members_of(code + 1),
                          [&](u32 position) { return has_bit(masked_.data(), position); });
    }
    const u64* masked = &masked_[span->first / 64];
    u64 left = 0;
    for (const u64 members : span->bits) left |= members & ~*masked++;
    return left != 0;
  }

  MaskedPool pool_{};
  // For each group that has been counted: how many lie before each block, and then in all.
  std::map<size_t, std::vector<u32>> before_;
  std::vector<u64> masked_;  // a bit for each, or empty
  // If the mask leaves few: their positions, and those by group.
  Buffer<u32> listed_;
  std::optional<GroupOrder> few_;
};

}  // namespace eorank::detail
