// Shares, which every rule keeps level: greedy.hpp is the paper's, and stochastic.hpp rounds at
// random. Pairwise needs no file, since it only takes the head with the least midpoint.
//
// They are in fixed point: 2^62 is a whole group. Integer sums do not drift with the way the work
// is split, and each step is off by at most 2^-63 beyond the rounding of p / T.
#pragma once

#include <cmath>
#include <type_traits>
#include <vector>

#include "core/input/query.hpp"
#include "core/sort/sorted_groups.hpp"

namespace eorank::detail {

// Shares are compared after rounding to grains of 2^-40, so that those which are equal on paper
// tie, whatever their last bits.
constexpr u64 grain = u64{1} << 22, whole_share = u64{1} << 62;
constexpr u64 share_start = grain / 2;        // makes cutting off the low bits round to nearest
constexpr u64 exhausted = ~(16 * grain - 1);  // the key in the spare slot after a group's last
constexpr u64 highest_share = sign_bit - 32 * grain;  // passed only if the input changes in a call

// Marks the index of a list's last candidate, if more follow that are not at hand.
constexpr u32 last_at_hand = u32{1} << 31;

inline u64 whole_grains(u64 share) { return share & ~(grain - 1); }

// A group's share before the merge takes any of it.
inline u64 first_share(const SortedGroups& sorted, size_t g) {
  return share_start + (sorted.shown_shares.empty() ? 0 : sorted.shown_shares[g]);
}

// A group's share while its head is at `slot`, where keys are shares after the pick.
inline u64 share_at(const SortedGroups& sorted, size_t g, size_t slot) {
  return slot == sorted.groups[g].begin ? whole_grains(first_share(sorted, g))
                                        : sorted.keys[slot - 1];
}

// What a candidate of one group adds to its share.
class Step {
 public:
  Step(const List& group, StepKind kind) {
    if (kind == StepKind::headcount) {
      constant_ = 0x1p62 / group.count;
    } else if (group.total > 0) {
      boost_ = group.total < 0x1p-700 ? 0x1p700 : 1;  // keeps the scale finite
      scale_ = 0x1p62 / (group.total * boost_);
    }
  }
  u64 operator()(double p) const {
    return static_cast<u64>(std::llrint(p * boost_ * scale_ + constant_));
  }

 private:
  double boost_ = 1, scale_ = 0, constant_ = 0;
};

// The point of its step by which a candidate is merged.
enum class MergeKey { midpoint, share_after };

// Replaces each probability by its merge key, or by what `spread` (merge/spread.hpp) makes of that.
template <MergeKey key, class Spread = std::nullptr_t>
void write_shares(const Query& query, SortedGroups& sorted, Threads threads,
                  const Spread spread = nullptr) {
  constexpr bool spreads = !std::is_null_pointer_v<Spread>;
  sorted.is_spread = spreads;
  sorted.given = query.probs;
  sorted.steps = query.steps;
  const bool keep_probs = query.steps == StepKind::headcount || query.scores;
  if (keep_probs) sorted.probs.reserve(sorted.spare + SortedGroups::look_ahead);
  sorted.keys[sorted.spare] = exhausted;
  parallel_items(threads, sorted.groups.size(), [&](size_t g, unsigned) EORANK_INLINE_LAMBDA {
    const List& group = sorted.groups[g];
    u64* const keys = sorted.keys + group.begin;
    if (g % 512 == 511 || group.size() > block_size) checkpoint();
    if (keep_probs) copy_in_pieces(keys, group.size(), &sorted.probs[group.begin]);
    if (group.end != sorted.spare) keys[group.size()] = exhausted;
    const Step step(group, query.steps);
    u64 share = first_share(sorted, g), seen = share, last = 0;
    const Spread local_spread = spread;  // which no store to the keys can change
    in_pieces(0, group.size(), [&](size_t from, size_t to) EORANK_INLINE_LAMBDA {
      for (size_t i = from; i < to; ++i) {
        const u64 prob = keys[i], q = step(bit_cast<double>(prob));
        const u64 plain_key = key == MergeKey::midpoint ? share + q / 2 : whole_grains(share + q);
        share += q;
        seen |= share | q;
        if constexpr (spreads) {
          const u64 after = key == MergeKey::midpoint ? share : plain_key;
          keys[i] = last = std::max(last, local_spread(plain_key, after, prob));
        } else {
          keys[i] = plain_key;
        }
      }
    });
    // Only input that changed during the call gets this high. The merges stay in bounds because
    // the keys that they see rise, and end below `exhausted`.
    if (seen >= sign_bit || std::max(share, last) > highest_share) throw SawBadProbability{};
  });
}

// Settles heads whose keys fall in one grain: the smaller share after the pick, then the higher
// p, then the label that sorts first.
template <MergeKey key>
class TieRule {
 public:
  explicit TieRule(const SortedGroups& sorted) : sorted_(&sorted) {}

  // The lower goes first; if equal, the lower group.
  EORANK_INLINE u128 rank(size_t g, size_t slot) const {
    if (!sorted_->probs.data()) {  // ties come in runs, and p has to be fetched from the input
      const size_t soon = std::min<size_t>(slot + 8, sorted_->groups[g].end);
      EORANK_PREFETCH((sorted_->given + position(soon)).data);
    }
    const u64 after = key == MergeKey::midpoint ? share_after(g, slot) : 0;
    return u128{after} << 64 | ~prob_key(slot);
  }

  u64 prob_key(size_t slot) const {
    if (sorted_->probs.data()) return sorted_->probs[slot];
    return bit_cast<u64>(sorted_->given[position(slot)]) & ~sign_bit;
  }
  // From a key that is a midpoint.
  u64 share_after(size_t g, size_t slot) const {
    const u64 q = Step(sorted_->groups[g], sorted_->steps)(bit_cast<double>(prob_key(slot)));
    return whole_grains(sorted_->keys[slot] + (q - q / 2));
  }

 private:
  u32 position(size_t slot) const { return sorted_->index[slot] & ~last_at_hand; }

  const SortedGroups* sorted_;
};

}  // namespace eorank::detail
