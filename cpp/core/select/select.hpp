// Top-k without a sort of the pool: one pass sums each group and keeps its best few.
#pragma once

#include <numeric>
#include <vector>

#include "core/pool.hpp"
#include "core/query.hpp"
#include "core/totals.hpp"

namespace eorank::detail {

class Selection {
 public:
  // Keeps the best quota[list] candidates of each list; a quota is at least 1.
  void run(const Query& query, const std::vector<u32>& quota, Pool& pool) {
    // A list collects up to twice its quota, then drops the worse half.
    start_.resize(quota.size() + 1);
    start_[0] = 0;
    for (size_t list = 0; list < quota.size(); ++list) {
      start_[list + 1] = start_[list] + 2 * quota[list];
    }
    // This light pass needs more candidates to pay for a thread, each with its own lists.
    const size_t parts =
        query.threads.for_candidates(query.n / 4).at_most(query.n / (16 * size_t{start_.back()}));
    keepers_.resize(parts);
    parallel_for(query.threads, parts, [&](size_t part, unsigned) {
      scan(query, part_start(query.n, parts, part), part_start(query.n, parts, part + 1),
           keepers_[part]);
    });
    for (size_t part = 1; part < parts; ++part) absorb(query, keepers_[part]);
    fill(query, pool);
    refine_totals(query, pool);
  }

 private:
  struct Candidate {
    u64 key;
    u32 index;
  };
  struct Keeper {
    std::vector<Tally> tallies;
    Buffer<Candidate> kept;
  };
  static constexpr u32 none = ~u32{0};  // as a floor: the list has not been cut yet

  static auto better(const Query& query) {
    return [ties = query.chance](const Candidate& a, const Candidate& b) {
      return a.key != b.key ? a.key > b.key : ties.before(a.index, b.index);
    };
  }

  void scan(const Query& query, size_t begin, size_t end, Keeper& keeper) const {
    keeper.tallies.assign(query.lists(), Tally{0, 0, none, 0});
    keeper.kept.reserve(start_.back());
    Tally* const tallies = keeper.tallies.data();
    // Blocks are visited in golden-ratio order, or rising input would beat the floor each time.
    const size_t blocks = (end - begin + block_size - 1) / block_size;
    size_t stride = blocks * 618 / 1000 + 1;
    while (std::gcd(stride, blocks) != 1) ++stride;
    for (size_t done = 0, block = 0; done < blocks; ++done) {
      const size_t from = begin + block * block_size;
      block = (block + stride) % blocks;
      u64 keys[block_size];
      u32 list[block_size], reached[block_size];
      const size_t size = std::min(block_size, end - from);
      query.read(from, size, keys, list);
      const Ahead ahead = query.ahead(begin + block * block_size, size);
      const u32* const last =
          reached + kernels().tally(keys, list, size, query.zero_code(), tallies,
                                    query.chance.shuffled() ? 0 : from, ahead, reached);
      for (const u32* i = reached; i != last; ++i) {
        offer(query, keeper, list[*i], {keys[*i], static_cast<u32>(from + *i)});
      }
    }
  }

  EORANK_INLINE void offer(const Query& query, Keeper& keeper, u32 list,
                           Candidate candidate) const {
    Tally& tally = keeper.tallies[list];
    if (tally.floor_index != none &&
        !better(query)(candidate, {tally.floor_key, tally.floor_index}))
      return;
    keeper.kept[start_[list] + tally.kept++] = candidate;
    if (start_[list] + tally.kept == start_[list + 1]) {
      halve(query, &keeper.kept[start_[list]], tally);
    }
  }

  EORANK_NOINLINE static void halve(const Query& query, Candidate* kept, Tally& tally) {
    Candidate* const worst = kept + tally.kept / 2 - 1;
    std::nth_element(kept, worst, kept + tally.kept, better(query));
    tally = {tally.sum, worst->key, worst->index, tally.kept / 2};
  }

  void absorb(const Query& query, const Keeper& other) {
    for (u32 list = 0; list < query.lists(); ++list) {
      keepers_[0].tallies[list].sum += other.tallies[list].sum;
      for (u32 i = 0; i < other.tallies[list].kept; ++i) {
        offer(query, keepers_[0], list, other.kept[start_[list] + i]);
      }
    }
  }

  void fill(const Query& query, Pool& pool) {
    pool.reset(start_.back() / 2, query.lists());
    for (u32 list = 0, next = 0; list < query.lists(); ++list) {
      const Tally& tally = keepers_[0].tallies[list];
      if (tally.kept == 0) continue;
      Candidate* const kept = &keepers_[0].kept[start_[list]];
      std::sort(kept, kept + tally.kept, better(query));
      const u32 size = std::min(tally.kept, (start_[list + 1] - start_[list]) / 2);
      for (u32 i = 0; i < size; ++i) {
        pool.keys[next + i] = kept[i].key;
        pool.index[next + i] = kept[i].index;
      }
      const CoarseSum sum(tally.sum);
      pool.add({list, next, next + size, sum.count(), sum.value()}, query.zero_code());
      next += size + 1;
    }
  }

  // Groups of very small probabilities take a second pass.
  void refine_totals(const Query& query, Pool& pool) const {
    std::vector<FineSum> sums;
    std::vector<u32> sum_of;
    for (const List& group : pool.groups) {
      if (CoarseSum(keepers_[0].tallies[group.code].sum).precise()) continue;
      sum_of.resize(query.lists(), none);
      sum_of[group.code] = static_cast<u32>(sums.size());
      sums.emplace_back(pool.keys[group.begin]);
    }
    if (sums.empty()) return;
    for (size_t begin = 0; begin < query.n; begin += block_size) {
      u64 keys[block_size];
      u32 list[block_size];
      const size_t size = std::min(block_size, query.n - begin);
      query.read(begin, size, keys, list);
      for (size_t i = 0; i < size; ++i) {
        if (sum_of[list[i]] != none) sums[sum_of[list[i]]].add(keys[i]);
      }
    }
    for (List& group : pool.groups) {
      if (sum_of[group.code] != none) group.total = sums[sum_of[group.code]].value();
    }
  }

  std::vector<u32> start_;  // of each list's room in a keeper
  std::vector<Keeper> keepers_;
};

}  // namespace eorank::detail
