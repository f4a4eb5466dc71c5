// The merge that takes the head of highest value: its p, or p times its group's boost. Equal values
// go by p, and then in input order or the seed's.
#pragma once

#include "core/runtime/tournament.hpp"
#include "core/sort/sorted_groups.hpp"

namespace eorank::detail {

class ValueMerge {
 public:
  // Makes `count` picks, or stops where a list that was cut has run out. Returns their number.
  template <class Index>
  size_t run(const Query& query, const SortedGroups& sorted, Index* out, size_t count) {
    const size_t groups = sorted.groups.size();
    EORANK_ASSERT(count <= sorted.size());
    Cursor* const cursors = cursors_.reserve(groups);
    const u64* const keys = sorted.keys;
    const auto value = [=](const Cursor& cursor) {
      return bit_cast<double>(keys[cursor.slot]) * cursor.boost;
    };
    // A node holds the leading bits of a value above its group, or is 0 once that has ended.
    const u64 low_bits = (u64{1} << bit_width(groups)) - 1;
    const auto node = [=](size_t g) {
      const Cursor& cursor = cursors[g];
      return cursor.slot == cursor.end ? 0
                                       : (bit_cast<u64>(value(cursor)) & ~low_bits) | sign_bit | g;
    };
    const auto wins_closely = [&](const Cursor& a, const Cursor& b) {
      if (value(a) != value(b)) return value(a) > value(b);
      if (keys[a.slot] != keys[b.slot]) return keys[a.slot] > keys[b.slot];
      return query.wins_tie(sorted.index[a.slot], sorted.index[b.slot]);
    };
    const auto winner = [&](u64 a, u64 b) EORANK_INLINE_LAMBDA {
      if (EORANK_UNLIKELY((a ^ b) - 1 < low_bits))
        return wins_closely(cursors[a & low_bits], cursors[b & low_bits]) ? a : b;
      return choose(a > b, a, b);
    };

    tree_.reset(groups, 0);
    for (size_t g = 0; g < groups; ++g) {
      const List& list = sorted.groups[g];
      if (list.size() == 0 && list.is_cut()) return 0;
      cursors[g] = {list.begin, list.end, query.boosts ? query.boosts[list.code] : 1};
      tree_.leaf(g) = node(g);
    }
    u64 best = tree_.build(winner);
    for (size_t i = 0; i < count; ++i) {
      checkpoint_at(i);
      const size_t g = best & low_bits;
      Cursor& cursor = cursors[g];
      out[i] = sorted.index[cursor.slot++];
      if (cursor.slot == cursor.end && sorted.groups[g].is_cut()) return i + 1;
      best = tree_.update(g, node(g), winner);
    }
    return count;
  }

 private:
  struct Cursor {
    u32 slot, end;
    double boost;
  };

  Buffer<Cursor> cursors_;
  Tournament<u64> tree_;
};

}  // namespace eorank::detail
