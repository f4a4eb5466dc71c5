// A few groups: runs the head heap, in speculative segments and on several threads where that pays.
//
// For threads, the ranking is cut where the keys pass chosen values, and each part is merged from
// its cut. For the pairwise method a cut is a true prefix. For greedy it is a guess, which is
// checked as a segment's is, so the order is the same for any number of threads.
#pragma once

#include <vector>

#include "core/merge/quantiles.hpp"
#include "core/merge/speculative.hpp"

namespace eorank::detail {

template <MergeKey key, unsigned depth = 2, bool spread = false>
void merge_by_heap(const SortedGroups& sorted, i64* out, size_t count, Threads threads,
                   bool speculates) {
  if constexpr (!spread && 1 << depth < Segments::most_groups) {
    if (sorted.groups.size() > 1 << depth)
      return merge_by_heap<key, depth + 1>(sorted, out, count, threads, speculates);
  }
  if constexpr (key == MergeKey::share_after && !spread) {
    if (sorted.is_spread)
      return merge_by_heap<key, depth, true>(sorted, out, count, threads, false);
  }
  using Heap = HeadHeap<key, depth, spread>;
  Cursors cursors{};
  for (size_t g = 0; g < sorted.groups.size(); ++g) cursors[g] = sorted.groups[g].begin;
  const auto take = [&](Heap& merge, size_t begin, size_t end) {
    if constexpr (key == MergeKey::share_after && !spread) {  // the lanes need true shares
      if (speculates) return take_in_segments(sorted, merge, out + begin, end - begin);
    }
    in_pieces(begin, end, [&](size_t from, size_t to) { merge.take(out + from, to - from); });
  };
  if (threads == 1) {
    Heap merge(sorted, cursors);
    return take(merge, 0, count);
  }

  std::vector<Heap> guesses;
  std::vector<size_t> start;
  for (u64 limit : key_limits(sorted, count / (4 * size_t{threads}) + 1, 64)) {
    size_t position = 0;
    for (size_t g = 0; g < sorted.groups.size(); ++g) {
      cursors[g] = first_from(sorted, sorted.groups[g], limit);
      position += cursors[g] - sorted.groups[g].begin;
    }
    if (position >= count) break;
    guesses.emplace_back(sorted, cursors);
    start.push_back(position);
  }
  start.push_back(count);

  std::vector<Heap> finished = guesses;
  parallel_for(threads, guesses.size(), [&](size_t s, unsigned) {
    Heap merge = guesses[s];  // on this thread's own cache lines
    take(merge, start[s], start[s + 1]);
    finished[s] = merge;
  });
  for (size_t s = 1, truth = 0; s < guesses.size(); ++s) {
    if (rejoin(finished[truth], guesses[s], out + start[s], start[s + 1] - start[s])) {
      truth = s;
      note(Turn::heap_part_stood);
    }
  }
}

}  // namespace eorank::detail
