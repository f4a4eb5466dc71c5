// Spreads merge keys that crowd, so that the merges seldom need the tie rule.
//
// In a peaked softmax, a few candidates hold nearly all of each group's total. The rest add less
// than a grain each, so their keys tie just below a whole share, and most of them at it. The tie
// rule is slow, and keys that tie cannot be cut into windows. But no key lies above a whole share,
// so there is room to give each of the last grains a range of its own, and to place each candidate
// in that range as the tie rule would:
//
//   grains short of a whole share    grains that each becomes
//   2^35 or more                     1, where it was
//   2^e up to 2^(e + 1)              2^(34 - e)
//   none                             2^38
//
// Keys in different grains keep their order. Keys in one grain either part in the order of the
// tie rule, or still tie and go to it. They keep their bits below a grain, which it reads. Greedy
// also needs the shares themselves, and finds each from the range that its key lies in.
#pragma once

#include "core/rule/shares.hpp"

namespace eorank::detail {

// Whether much of a long merge has keys that lie closer than `spacing`, as a part of a share.
inline bool is_crowded(const SortedGroups& sorted, size_t picks, double spacing) {
  if (picks < tuning::fewest_to_spread(sorted.groups.size()) || 2 * picks < sorted.candidates)
    return false;
  const double least_step = spacing * static_cast<double>(sorted.groups.size());
  size_t crowded = 0;
  for (const List& group : sorted.groups) {
    const u32 low = group.size() / tuning::crowded_part;
    if (low && bit_cast<double>(sorted.keys[group.end - low]) < least_step * group.total)
      crowded += group.size();
  }
  return 2 * crowded > picks;
}

class Spread {
 public:
  // While the keys are still probabilities.
  explicit Spread(const SortedGroups& sorted) {
    for (const List& group : sorted.groups) {
      if (group.size() == 0) continue;
      highest_ = std::max(highest_, sorted.keys[group.begin]);
      lowest_ = std::min(lowest_, sorted.keys[group.end - 1]);
    }
    shift_ = leading_zeros((highest_ - lowest_) | 1);
  }

  // From a candidate's merge key, its group's share after it, and the bits of its p.
  EORANK_INLINE u64 operator()(u64 key, u64 after, u64 prob) const {
    const auto left = static_cast<i64>(whole_share / grain - key / grain);
    if (left >= i64{1} << octaves) return key;
    // Its place among the keys of its grain, of 2^64.
    const u64 by_prob = (highest_ - prob) << shift_, passed = after / grain - key / grain;
    const u64 below_grain = key % grain;
    if (left == 0)
      return last_start + whole_grains((passed ? ~u64{0} : by_prob) >> 4) + below_grain;
    if (left < 0) return key - whole_share - grain + last_start + last_size;
    const u64 place = choose(passed < 3, passed << 62 | by_prob >> 2, ~u64{0});
    // The bits of a double rise by the same amount over each octave.
    const u64 log = bit_cast<u64>(static_cast<double>(left)) - bit_cast<u64>(1.0);
    return last_start - (log << 4) - grain - whole_grains(~place >> (8 + (log >> 52))) +
           below_grain;
  }

  // The share, in whole grains, from which a key of greedy's was made.
  static EORANK_INLINE u64 undo(u64 key) {
    if (key < last_start) {
      if (key <= whole_share - (grain << octaves)) return key;
      const auto left = bit_cast<double>(((last_start - 1 - key) >> 4) + bit_cast<u64>(1.0));
      return whole_share - static_cast<u64>(static_cast<i64>(left)) * grain;
    }
    if (key < last_start + last_size) return whole_share;
    return key >= exhausted ? key : key - last_start - last_size + whole_share + grain;
  }

 private:
  static constexpr unsigned octaves = 35;
  static constexpr u64 octave_size = u64{1} << 56, last_size = u64{1} << 60;
  static constexpr u64 last_start =
      whole_share - (grain << octaves) + grain + octaves * octave_size;

  u64 highest_ = 0, lowest_ = ~u64{0};
  unsigned shift_;
};

// The share that one of greedy's keys stands for.
EORANK_INLINE u64 share_of(const SortedGroups& sorted, u64 key) {
  return sorted.is_spread ? Spread::undo(key) : key;
}

// As `share_at`, for keys that may be spread.
inline u64 share_before(const SortedGroups& sorted, size_t g, size_t slot) {
  const u64 key = share_at(sorted, g, slot);
  return slot == sorted.groups[g].begin ? key : share_of(sorted, key);
}

// Puts the shares back in place of greedy's keys, in a short list.
inline void undo_spread(SortedGroups& sorted) {
  for (const List& group : sorted.groups) {
    u64* const keys = sorted.keys + group.begin;
    std::transform(keys, keys + group.size(), keys, [](u64 key) { return Spread::undo(key); });
  }
  sorted.is_spread = false;
}

// Writes the keys for `picks` picks by this merge.
template <MergeKey key>
EORANK_INLINE void write_keys(const Query& query, SortedGroups& sorted, size_t picks, Merge merge,
                              Threads threads) {
  const double spacing =
      merge == Merge::short_sweep ? tuning::crowded_short_spacing : tuning::crowded_spacing;
  if (!query.plan.spreads_keys(merge, is_crowded(sorted, picks, spacing)))
    return write_shares<key>(query, sorted, threads);
  note(Path::spread_keys);
  write_shares<key>(query, sorted, threads, Spread(sorted));
}

}  // namespace eorank::detail
