// Three to sixteen groups: runs the tree merge, on several threads where that pays.
//
// The ranking is cut where the keys pass chosen values, and each stretch is merged from its cut.
// For the pairwise method a cut is a true prefix. For greedy it is a guess, but greedy soon
// forgets where it started: the true merge is carried on past each cut until it has taken the
// same candidates as the guessed one, and from there on they agree. If they do not meet, the true
// merge does the whole stretch, so the order is the same for any number of threads.
#pragma once

#include <vector>

#include "core/merge/quantiles.hpp"
#include "core/merge/tree_merge.hpp"

namespace eorank::detail {

// Carries `truth` on through `out[0, count)`, beside `guess`, which wrote there before. Returns
// whether they met, so that the rest of what `guess` wrote stands.
template <class Merge>
bool rejoin(Merge& truth, Merge guess, i64* out, size_t count) {
  i64 ignored[32];
  size_t done = 0;
  for (; done + std::size(ignored) < count / 8; done += std::size(ignored)) {
    if (truth.cursors() == guess.cursors()) return true;
    truth.take(out + done, std::size(ignored));
    guess.take(ignored, std::size(ignored));
  }
  truth.take(out + done, count - done);
  return false;
}

template <MergeKey key, unsigned depth>
void merge_by_tree(const Query& query, const Pool& pool, i64* out, size_t count, Threads threads) {
  using Merge = TreeMerge<key, depth>;
  Cursors cursors{};
  for (size_t g = 0; g < pool.groups.size(); ++g) cursors[g] = pool.groups[g].begin;
  if (threads == 1) return Merge(query, pool, cursors).take(out, count);

  std::vector<u64> limits;
  key_limits(pool, count / (4 * size_t{threads}) + 1, 64, limits);
  std::vector<Merge> guesses;
  std::vector<size_t> start;
  for (u64 limit : limits) {
    size_t position = 0;
    for (size_t g = 0; g < pool.groups.size(); ++g) {
      cursors[g] = first_from(pool, pool.groups[g], limit);
      position += cursors[g] - pool.groups[g].begin;
    }
    if (position >= count) break;
    guesses.emplace_back(query, pool, cursors);
    start.push_back(position);
  }
  start.push_back(count);

  std::vector<Merge> finished = guesses;
  parallel_for(threads, guesses.size(), [&](size_t s, unsigned) {
    Merge merge = guesses[s];  // on this thread's own cache lines
    merge.take(out + start[s], start[s + 1] - start[s]);
    finished[s] = merge;
  });
  for (size_t s = 1, truth = 0; s < guesses.size(); ++s) {
    if (rejoin(finished[truth], guesses[s], out + start[s], start[s + 1] - start[s])) truth = s;
  }
}

template <MergeKey key>
void merge_few(const Query& query, const Pool& pool, i64* out, size_t count, Threads threads) {
  const size_t groups = pool.groups.size();
  const auto merge = groups <= 4   ? merge_by_tree<key, 2>
                     : groups <= 8 ? merge_by_tree<key, 3>
                                   : merge_by_tree<key, 4>;
  merge(query, pool, out, count, threads);
}

}  // namespace eorank::detail
