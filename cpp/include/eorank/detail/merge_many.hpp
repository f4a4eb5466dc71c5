// Runs the tree merge, on several threads where that pays.
//
// The ranking is cut where the keys pass chosen values, and each stretch is merged from its cut.
// For the pairwise method a cut is a true prefix. For greedy it is a guess, but greedy soon
// forgets where it started: the true merge is carried on past each cut until it has taken the
// same candidates as the guessed one, and from there on they agree. If they never meet, the true
// merge does the whole stretch, so the order is the same for any number of threads.
#pragma once

#include <optional>
#include <vector>

#include "tree_merge.hpp"

namespace eorank::detail {

struct Cut {
  size_t position = 0;
  std::vector<u32> cursor;
};

// Up to `parts` cuts, the first at 0, that share out the first `count` picks about evenly.
inline std::vector<Cut> find_cuts(const Pool& pool, size_t count, size_t parts) {
  const size_t stride = std::max<size_t>(1, count / (parts * 512));
  std::vector<u64> sample;
  size_t skip = 0;
  for (const List& group : pool.groups) {
    size_t slot = group.begin + skip;
    for (; slot < group.end; slot += 1 + mix(slot) % (2 * stride - 1))
      sample.push_back(pool.keys[slot]);
    skip = slot - group.end;
  }
  const size_t reached = sample.size() * count / pool.size();

  std::vector<Cut> cuts;
  for (size_t part = 0; part < parts; ++part) {
    const auto chosen = sample.begin() + static_cast<std::ptrdiff_t>(reached * part / parts);
    std::nth_element(sample.begin(), chosen, sample.end());
    const u64 limit = part ? whole_grains(*chosen) : 0;
    Cut cut;
    cut.cursor.reserve(pool.groups.size());
    for (const List& group : pool.groups) {
      const u64* const keys = pool.keys.data() + group.begin;
      const auto taken =
          static_cast<u32>(std::lower_bound(keys, keys + (group.end - group.begin), limit) - keys);
      cut.cursor.push_back(group.begin + taken);
      cut.position += taken;
    }
    if (part == 0 || (cut.position > cuts.back().position && cut.position < count))
      cuts.push_back(std::move(cut));
  }
  return cuts;
}

// Carries `truth` on through `out[0, count)`, beside `guess`, which wrote there before. Returns
// whether they met, so that the rest of what `guess` wrote stands.
template <class Merge>
bool rejoin(Merge& truth, Merge guess, size_t groups, i64* out, size_t count) {
  size_t apart = 0;  // candidates that one has taken and the other has not
  for (size_t g = 0; g < groups; ++g) {
    apart += std::max(truth.cursor()[g], guess.cursor()[g]) -
             std::min(truth.cursor()[g], guess.cursor()[g]);
  }
  size_t done = 0;
  for (i64 ignored; apart > 0 && done < count / 4; ++done) {
    const size_t g = truth.take(out + done);
    apart = truth.cursor()[g] > guess.cursor()[g] ? apart + 1 : apart - 1;
    const size_t h = guess.take(&ignored);
    apart = guess.cursor()[h] > truth.cursor()[h] ? apart + 1 : apart - 1;
  }
  if (apart > 0) truth.take(out + done, count - done);
  return apart == 0;
}

template <MergeKey key, class Node, unsigned fixed_depth>
void merge_by_tree(const Query& query, const Pool& pool, i64* out, size_t count, unsigned threads) {
  using Merge = TreeMerge<key, Node, fixed_depth>;
  const size_t groups = pool.groups.size();
  if constexpr (fixed_depth > 0) {
    if (threads == 1) {  // short lists come here, and should not allocate
      u32 cursor[1 << fixed_depth];
      Node nodes[4 << fixed_depth];
      for (size_t g = 0; g < groups; ++g) cursor[g] = pool.groups[g].begin;
      return Merge(query, pool, cursor, nodes).take(out, count);
    }
  }

  struct Stretch {
    Buffer<u32> cursor;
    Buffer<Node> nodes;
    std::optional<Merge> merge;
  };
  const auto start = [&](Stretch& stretch, const Cut& cut) -> Merge& {
    constexpr size_t own_cache_lines = 32;
    std::copy_n(cut.cursor.data(), groups, stretch.cursor.reserve(groups + own_cache_lines));
    Node* const nodes = stretch.nodes.reserve(Merge::nodes_for(groups) + own_cache_lines);
    return stretch.merge.emplace(query, pool, stretch.cursor.data(), nodes);
  };
  // Every stretch has its own trees, so many groups mean few stretches.
  const std::vector<Cut> cuts =
      find_cuts(pool, count, std::clamp<size_t>(count / (64 * groups), 1, threads));
  const auto length = [&](size_t s) {
    return (s + 1 < cuts.size() ? cuts[s + 1].position : count) - cuts[s].position;
  };
  std::vector<Stretch> stretches(cuts.size());
  parallel_for(threads, cuts.size(), [&](size_t s, unsigned) {
    start(stretches[s], cuts[s]).take(out + cuts[s].position, length(s));
  });
  Stretch replay;
  for (size_t s = 1, truth = 0; s < cuts.size(); ++s) {
    if (rejoin(*stretches[truth].merge, start(replay, cuts[s]), groups, out + cuts[s].position,
               length(s)))
      truth = s;
  }
}

template <MergeKey key>
void merge_many(const Query& query, const Pool& pool, i64* out, size_t count, unsigned threads) {
  const size_t groups = pool.groups.size();
  const auto merge = groups <= 4                       ? merge_by_tree<key, u64, 2>
                     : groups <= 8                     ? merge_by_tree<key, u64, 3>
                     : groups <= 16                    ? merge_by_tree<key, u64, 4>
                     : groups <= max_groups_in_64_bits ? merge_by_tree<key, u64, 0>
                                                       : merge_by_tree<key, u128, 0>;
  merge(query, pool, out, count, threads);
}

}  // namespace eorank::detail
