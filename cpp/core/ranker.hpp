// One ranking from start to end: labels to codes, sorted groups with their totals, the merge,
// then the zeros. A Ranker keeps its scratch memory from one query of a batch to the next.
#pragma once

#include <numeric>

#include "core/given_totals.hpp"
#include "core/merge/merge_few.hpp"
#include "core/merge/merge_many.hpp"
#include "core/merge/merge_two.hpp"
#include "core/select/quota.hpp"
#include "core/select/select.hpp"
#include "core/sort/shuffle_ties.hpp"
#include "core/sort/sort_long.hpp"
#include "core/sort/sort_short.hpp"

namespace eorank::detail {

class Ranker {
 public:
  explicit Ranker(const Options& options, StepKind steps = StepKind::relevance)
      : options_(options), steps_(steps) {}

  // Writes min(k, n) indices. `number` is the query's place in its batch.
  void rank(Probs probs, Labels labels, size_t n, i64* out, Threads threads, size_t number = 0) {
    if (n == 0) return;
    number_ = number;
    codes_.scan(labels, n, threads.for_candidates(n / 4));
    // Even k = 0 reads the input, to refuse what any other k would.
    const size_t k = std::clamp<size_t>(options_.k, 1, n);
    const Query query{probs, codes_, n, k, steps_, TieOrder(options_.seed), threads};
    if (!select(query)) sort(query, options_.k ? out : nullptr);
    if (n > kept_scratch) long_sort_ = {}, selection_ = {};  // make room for the merge
    if (options_.totals.values) apply_totals(query, options_.totals, number_, pool_);
    if (options_.k == 0) return;

    const size_t merged = std::min(query.k, pool_.size());
    merge(query, out, merged);
    // Fewer only if the input changed between two passes.
    if (query.k - merged > pool_.zeros_end - pool_.zeros_begin) throw SawBadProbability{};
    std::copy_n(pool_.index + pool_.zeros_begin, query.k - merged, out + merged);
  }

 private:
  // Selection beats the sort while it keeps no more than one candidate in this many.
  static constexpr size_t selection_ratio = 48;

  bool select(const Query& query) {
    const size_t budget = query.n / selection_ratio;
    if (query.k > budget) return false;
    quota_.assign(query.lists(), static_cast<u32>(query.k));
    if (query.k * codes_.count() > budget) {
      if (query.n <= ShortSort::longest) return false;
      selection_.run(query, std::vector<u32>(query.lists(), 1), pool_);
      std::vector<double> own_totals;
      if (options_.totals.values) {
        own_totals = apply_totals(query, options_.totals, number_, pool_);
      } else {
        for (const List& group : pool_.groups) own_totals.push_back(group.total);
      }
      limit_quotas(query, pool_, own_totals, quota_);
      if (std::accumulate(quota_.begin(), quota_.end(), size_t{0}) > query.n / 4) return false;
    }
    selection_.run(query, quota_, pool_);
    return true;
  }

  void sort(const Query& query, i64* out) {
    if (query.n <= ShortSort::longest) {
      short_sort_.run(query, pool_);
    } else {
      long_sort_.run(query, pool_, out);
    }
    if (query.ties.shuffled()) shuffle_ties(query, pool_, tie_sorter_);
    for (List& group : pool_.groups) {
      group.end = group.begin + std::min(group.count, static_cast<u32>(query.k));
    }
  }

  void merge(const Query& query, i64* out, size_t count) {
    if (count == 0) return;
    const Threads threads = query.threads.for_candidates(count);
    if (pool_.groups.size() == 1) {
      std::copy_n(pool_.index + pool_.groups[0].begin, count, out);
    } else if (pool_.groups.size() == 2) {
      write_shares<MergeKey::midpoint>(query, pool_, threads);
      merge_two(query, pool_, out, count, threads);
    } else if (options_.method == Method::pairwise) {
      merge_by<MergeKey::midpoint>(query, out, count, threads);
    } else {
      merge_by<MergeKey::share_after>(query, out, count, threads);
    }
  }

  template <MergeKey key>
  void merge_by(const Query& query, i64* out, size_t count, Threads threads) {
    write_shares<key>(query, pool_, threads);
    if (pool_.groups.size() <= max_tree_groups) {
      return merge_few<key>(query, pool_, out, count, threads);
    }
    many_way_merge_.run<key>(query, pool_, out, count, threads);
  }

  const Options& options_;
  StepKind steps_;
  size_t number_ = 0;
  GroupCodes codes_;
  Pool pool_;
  ShortSort short_sort_;
  LongSort long_sort_;
  RunSorter tie_sorter_;
  Selection selection_;
  ManyWayMerge many_way_merge_;
  std::vector<u32> quota_;
};

}  // namespace eorank::detail
