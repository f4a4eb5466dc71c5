// Sorts a long input within its groups: one scatter into cache-sized (group, score range)
// buckets, then a sort of each bucket that the first k of its group reach.
#pragma once

#include <utility>
#include <vector>

#include "core/rule/totals.hpp"
#include "core/sort/buckets.hpp"
#include "core/sort/runs.hpp"
#include "core/sort/sorted_groups.hpp"

namespace eorank::detail {

class LongSort {
 public:
  // `out` has room for query.k indices, and serves as scratch memory if that is enough.
  void run(const Query& query, SortedGroups& sorted, i64* out, bool with_totals) {
    map_.make(query);
    // Each part of the input has a counter for every bucket, so many buckets mean few parts.
    parts_ = query.threads.at_most(query.n / (4 * map_.buckets()));
    sorted.reset(query.n, query.lists());
    bucket_of_ = 2 * query.k >= query.n && out ? reinterpret_cast<BucketId*>(out)
                                               : id_room_.reserve(query.n);
    classify(query);
    lay_out(query, sorted);
    const auto touch = [&](size_t at, size_t, u32*) { sorted.keys[at] = sorted.index[at] = 0; };
    if (query.n > tuning::longest_untouched) each_block(query, touch);
    scatter(query, sorted);
    if (query.n > tuning::kept_scratch) id_room_.release();
    sort_buckets(query, sorted, with_totals);
    if (with_totals) sum_buckets(sorted);
  }

 private:
  struct Bucket {
    u32 begin, size;
    u32 wanted;  // how many of its entries are among the first k of their list
  };

  u32* cursors(size_t part) { return &cursors_[part * (map_.buckets() + 16)]; }

  template <class Work>
  void each_block(const Query& query, Work work) {
    parallel_for(query.threads, parts_, [&](size_t part, unsigned) {
      in_blocks(part_start(query.n, parts_, part), part_start(query.n, parts_, part + 1),
                [&](size_t begin, size_t size) { work(begin, size, cursors(part)); });
    });
  }

  // Buckets are stored, not worked out twice: the scatter then stays in bounds even if another
  // thread changes the input.
  void classify(const Query& query) {
    cursors_.assign(parts_ * (map_.buckets() + 16), 0);
    each_block(query, [&](size_t begin, size_t size, u32* counts) {
      map_.classify(query, begin, size, &bucket_of_[begin], counts);
    });
  }

  void lay_out(const Query& query, SortedGroups& sorted) {
    buckets_.resize(map_.buckets());
    u32 next = 0;
    for (u32 code = 0; code < query.lists(); ++code) {
      const u32 begin = next;
      for (u32 b = map_.first_bucket(code); b < map_.first_bucket(code + 1); ++b) {
        const u32 start = next;
        for (size_t part = 0; part < parts_; ++part) next += std::exchange(cursors(part)[b], next);
        const size_t wanted = query.k - std::min<size_t>(query.k, start - begin);
        buckets_[b] = {start, next - start, static_cast<u32>(wanted)};
      }
      if (next == begin) continue;
      sorted.add({code, begin, next, next - begin, 0}, query.zero_code());
      ++next;
    }
  }

  // A float travels in 64 bits with its index, so that each bucket is one stream of stores.
  void scatter(const Query& query, SortedGroups& sorted) {
    each_block(query, [&](size_t begin, size_t size, u32* cursor) {
      with_reals(query.probs, [&](const auto* probs) {
        scatter_block(probs + begin, bucket_of_ + begin, query.positions, begin, size, cursor,
                      sorted.keys, sorted.index);
      });
    });
  }

  // Slots are found and fetched first, since stores that miss the cache wait in turn.
  template <class Real>
  EORANK_NOINLINE static void scatter_block(const Real* probs, const BucketId* bucket_of,
                                            const u32* positions, size_t begin, size_t size,
                                            u32* cursor, u64* keys, u32* index) {
    constexpr bool packs = std::is_same_v<Real, float>;
    u32 slots[block_size];
    in_eights(
        size,
        [&](size_t i) {
          const size_t to = slots[i] = cursor[bucket_of[i]]++;
          EORANK_PREFETCH(keys + to + SortedGroups::look_ahead / 4, 1);
          if (!packs) EORANK_PREFETCH(index + to + SortedGroups::look_ahead / 4, 1);
        },
        [=](size_t i) {
          fetch_soon(probs, size + i);
          fetch_soon(bucket_of, 2 * size + i);
        });
    EORANK_UNROLLED_BY_4
    for (size_t i = 0; i < size; ++i) {
      const u32 to = slots[i],
                position = positions ? positions[begin + i] : static_cast<u32>(begin + i);
      if constexpr (packs) {
        keys[to] = u64{bit_cast<u32>(probs[i]) * 2} << 31 | position;  // without a sign
      } else {
        keys[to] = bit_cast<u64>(probs[i]) & ~sign_bit;
        index[to] = position;
      }
    }
  }

  void sort_buckets(const Query& query, SortedGroups& sorted, bool with_totals) {
    const size_t count = map_.first_bucket(query.zero_code());
    u128* const sums = sums_.reserve(count);
    sorters_.resize(query.threads);
    parallel_items(query.threads, count, [&](size_t b, unsigned worker) {
      const Bucket& bucket = buckets_[b];
      if (bucket.size > block_size || b % 256 == 0) checkpoint();
      u64* const keys = sorted.keys + bucket.begin;
      u32* const index = sorted.index + bucket.begin;
      query.probs.is_float ? sorters_[worker].sort_floats(keys, index, bucket.size, bucket.wanted)
                           : sorters_[worker].sort(keys, index, bucket.size, bucket.wanted);
      if (with_totals) sums[b] = kernels().fixed_sum(keys, bucket.size);
    });
    if (query.probs.is_float) {
      const List& zeros = sorted.zeros;
      sorters_[0].sort_floats(sorted.keys + zeros.begin, sorted.index + zeros.begin, zeros.size(),
                              0);
    }
  }

  void sum_buckets(SortedGroups& sorted) const {
    for (List& group : sorted.groups) {
      CoarseSum sum;
      for (u32 b = map_.first_bucket(group.code); b < map_.first_bucket(group.code + 1); ++b) {
        sum.add(sums_[b], buckets_[b].size);
      }
      group.total = total_of(sum, &sorted.keys[group.begin], group.count);
    }
  }

  BucketMap map_;
  size_t parts_ = 1;
  BucketId* bucket_of_ = nullptr;
  Buffer<u32> id_room_;
  std::vector<u32> cursors_;
  std::vector<Bucket> buckets_;
  Buffer<u128> sums_;
  std::vector<RunSorter> sorters_;
};

}  // namespace eorank::detail
