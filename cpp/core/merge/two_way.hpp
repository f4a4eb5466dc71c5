// Two groups: both methods are a plain merge by midpoint. A binary search finds the state at any
// position, so the merge runs as several segments at once, which hides the latency of each.
#pragma once

#include "core/rule/shares.hpp"

namespace eorank::detail {

// Writes `segments` runs of `length` picks, which follow one another from position `begin`.
template <size_t segments>
void merge_segments(const SortedGroups& sorted, i64* out, size_t begin, size_t length) {
  const u64* const keys = sorted.keys;
  const u32* const index = sorted.index;
  const List first = sorted.groups[0], second = sorted.groups[1];
  const auto first_wins_tie = [&](size_t a, size_t b) EORANK_NOINLINE {
    const TieRule<MergeKey::midpoint> rule(sorted);
    return rule.rank(0, a) <= rule.rank(1, b);
  };
  const auto first_wins = [&](size_t a, size_t b) EORANK_INLINE_LAMBDA {
    return EORANK_UNLIKELY((keys[a] ^ keys[b]) < grain) ? first_wins_tie(a, b) : keys[a] < keys[b];
  };
  // After some picks, the slots of the two heads add up to this and that number.
  const size_t origin = size_t{first.begin} + second.begin;
  size_t head[segments];
  for (size_t s = 0, picks = begin; s < segments; ++s, picks += length) {
    size_t low = first.begin + picks - std::min<size_t>(picks, second.size());
    for (size_t high = std::min<size_t>(first.begin + picks, first.end); low < high;) {
      const size_t middle = (low + high) / 2;
      first_wins(middle, origin + picks - middle - 1) ? low = middle + 1 : high = middle;
    }
    head[s] = low;
  }
  for (size_t step = begin; step < begin + length; ++step) {
    EORANK_EACH (s, segments) {
      const size_t picks = step + s * length, a = head[s], b = origin + picks - a;
      const bool wins = first_wins(a, b);
      out[picks] = index[choose(wins, a, b)];
      head[s] = a + wins;
    }
  }
}

inline void merge_two_way(const SortedGroups& sorted, i64* out, size_t count, Threads threads) {
  EORANK_ASSERT(sorted.groups.size() == 2 && count <= sorted.size());
  if (count < tuning::shortest_two_way) return merge_segments<1>(sorted, out, 0, count);
  constexpr size_t segments = tuning::two_way_segments;
  const size_t parts = std::max(threads > 1 ? 4 * size_t{threads} : 1, count / checkpoint_spacing);
  const size_t length = count / parts / segments, done = parts * segments * length;
  parallel_for(threads, parts, [&](size_t part, unsigned) {
    checkpoint();
    merge_segments<segments>(sorted, out, part * segments * length, length);
  });
  merge_segments<1>(sorted, out, done, count - done);
}

}  // namespace eorank::detail
