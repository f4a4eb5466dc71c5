// One ranking from start to end: exclusions, labels to codes, sorted groups with their totals, the
// merge, then the zeros. A Ranker keeps its scratch memory from one query of a batch to the next.
#pragma once

#include <numeric>

#include "core/given_totals.hpp"
#include "core/merge/merge_few.hpp"
#include "core/merge/merge_many.hpp"
#include "core/merge/merge_stochastic.hpp"
#include "core/merge/merge_two.hpp"
#include "core/select/quota.hpp"
#include "core/select/select.hpp"
#include "core/shown.hpp"
#include "core/sort/shuffle_ties.hpp"
#include "core/sort/sort_long.hpp"
#include "core/sort/sort_short.hpp"

namespace eorank::detail {

class Ranker {
 public:
  explicit Ranker(const Call& call) : call_(call), options_(call.options) {}

  // `out` has room for min(k, size) indices. Returns how many it has been given.
  size_t rank(const Slice& at, i64* out, Threads threads) {
    number_ = at.number;
    if (!call_.screens()) {
      const size_t count =
          rank({call_.probs + at.probs, call_.labels + at.labels, at.size}, out, threads);
      for (size_t i = 0; at.first_index && i < count; ++i) out[i] += at.first_index;
      return count;
    }
    const Candidates left = screen_.apply(call_, at);
    shown_.find(call_, at, screen_);
    const size_t count = rank(left, out, threads);
    for (size_t i = 0; i < count; ++i) {
      out[i] = static_cast<i64>(screen_.original(static_cast<size_t>(out[i]))) + at.first_index;
    }
    return count;
  }

 private:
  size_t rank(const Candidates& given, i64* out, Threads threads) {
    const size_t n = given.n, count = std::min(options_.k, n - shown_.size());
    if (n == 0) return 0;
    codes_.scan(given.labels, n, threads.for_candidates(n / 4));
    // Even k = 0 reads the input, to refuse what any other k would.
    const size_t depth = std::max<size_t>(1, count + shown_.size());
    const Query query{given.probs, codes_, n, depth, call_.steps, call_.chance(number_), threads};
    if (select(query) && finish(query, out, count)) return count;
    sort(query, count == depth ? out : nullptr);
    if (!finish(query, out, count)) throw SawBadProbability{};
    return count;
  }

  // From sorted groups to indices. False if the pool holds too few of some group.
  bool finish(const Query& query, i64* out, size_t count) {
    if (query.n > kept_scratch) long_sort_ = {}, selection_ = {};  // make room for the merge
    if (options_.totals.values) apply_totals(query, options_.totals, number_, pool_);
    if (shown_.size()) shown_.take_out(query, pool_);
    const size_t merged = std::min(count, pool_.size());
    if (count - merged > pool_.zeros_end - pool_.zeros_begin) return false;
    std::copy_n(pool_.index + pool_.zeros_begin, count - merged, out + merged);
    return merged == 0 || merge(query, out, merged);
  }

  // Selection beats the sort while it keeps no more than one candidate in this many.
  static constexpr size_t selection_ratio = 48;

  bool select(const Query& query) {
    const size_t budget = query.n / selection_ratio;
    if (query.k > budget) return false;
    quota_.assign(query.lists(), static_cast<u32>(query.k));
    if (query.k * codes_.count() > budget) {
      if (query.n <= ShortSort::longest || shown_.size()) return false;
      selection_.run(query, std::vector<u32>(query.lists(), 1), pool_);
      std::vector<double> own_totals;
      if (options_.totals.values) {
        own_totals = apply_totals(query, options_.totals, number_, pool_);
      } else {
        for (const List& group : pool_.groups) own_totals.push_back(group.total);
      }
      // Each level of the stochastic method's tree looks a little further into its lists.
      const bool draws = options_.method == Method::stochastic;
      limit_quotas(query, pool_, own_totals, draws ? 2 * bit_width(codes_.count()) : 0, quota_);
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
    if (query.chance.shuffled()) shuffle_ties(query, pool_, tie_sorter_);
    for (List& group : pool_.groups) {
      group.end = group.begin + std::min(group.count, static_cast<u32>(query.k));
    }
  }

  bool merge(const Query& query, i64* out, size_t count) {
    const Threads threads = query.threads.for_candidates(count);
    if (pool_.groups.size() == 1) {
      std::copy_n(pool_.index + pool_.groups[0].begin, count, out);
    } else if (options_.method == Method::stochastic) {
      return stochastic_merge_.run(query, pool_, out, count, threads);
    } else if (pool_.groups.size() == 2) {
      write_shares<MergeKey::midpoint>(query, pool_, threads);
      merge_two(query, pool_, out, count, threads);
    } else if (options_.method == Method::pairwise) {
      merge_by<MergeKey::midpoint>(query, out, count, threads);
    } else {
      merge_by<MergeKey::share_after>(query, out, count, threads);
    }
    return true;
  }

  template <MergeKey key>
  void merge_by(const Query& query, i64* out, size_t count, Threads threads) {
    write_shares<key>(query, pool_, threads);
    if (pool_.groups.size() <= max_tree_groups) {
      return merge_few<key>(query, pool_, out, count, threads);
    }
    many_way_merge_.run<key>(query, pool_, out, count, threads);
  }

  const Call& call_;
  const Options& options_;
  size_t number_ = 0;
  Screen screen_;
  Shown shown_;
  GroupCodes codes_;
  Pool pool_;
  ShortSort short_sort_;
  LongSort long_sort_;
  RunSorter tie_sorter_;
  Selection selection_;
  ManyWayMerge many_way_merge_;
  StochasticMerge stochastic_merge_;
  std::vector<u32> quota_;
};

}  // namespace eorank::detail
