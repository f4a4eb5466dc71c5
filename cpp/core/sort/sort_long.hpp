// Sorts a long input within its groups: one scatter into cache-sized (group, score range)
// buckets, then a sort of each bucket that the first k of its group reach.
#pragma once

#include <utility>
#include <vector>

#include "core/pool.hpp"
#include "core/sort/bucket_plan.hpp"
#include "core/sort/sort_run.hpp"
#include "core/totals.hpp"

namespace eorank::detail {

class LongSort {
 public:
  // `out` has room for query.k indices, and serves as scratch memory if that is enough.
  void run(const Query& query, Pool& pool, i64* out) {
    plan_.make(query);
    // Each part of the input has a counter for every bucket, so many buckets mean few parts.
    parts_ = query.threads.at_most(query.n / (4 * plan_.buckets()));
    pool.reset(query.n, query.lists());
    bucket_of_ = 2 * query.k >= query.n && out ? reinterpret_cast<BucketId*>(out)
                                               : own_ids_.reserve(query.n);
    classify(query);
    lay_out(query, pool);
    scatter(query, pool);
    if (query.n > kept_scratch) own_ids_.release();
    sort_buckets(query, pool);
  }

 private:
  struct Bucket {
    u32 begin, size;
    u32 wanted;  // how many of its entries are among the first k of their list
  };

  u32* cursors(size_t part) { return &cursors_[part * (plan_.buckets() + 16)]; }

  template <class Work>
  void each_block(const Query& query, Work work) {
    parallel_for(query.threads, parts_, [&](size_t part, unsigned) {
      const size_t end = part_start(query.n, parts_, part + 1);
      for (size_t begin = part_start(query.n, parts_, part); begin < end; begin += block_size) {
        work(begin, std::min(block_size, end - begin), cursors(part));
      }
    });
  }

  // Buckets are stored, not worked out twice: the scatter then stays in bounds even if another
  // thread changes the input.
  void classify(const Query& query) {
    cursors_.assign(parts_ * (plan_.buckets() + 16), 0);
    each_block(query, [&](size_t begin, size_t size, u32* counts) {
      plan_.classify(query, begin, size, &bucket_of_[begin], counts);
    });
  }

  void lay_out(const Query& query, Pool& pool) {
    buckets_.resize(plan_.buckets());
    u32 next = 0;
    for (u32 code = 0; code < query.lists(); ++code) {
      const u32 begin = next;
      for (u32 b = plan_.first_bucket(code); b < plan_.first_bucket(code + 1); ++b) {
        const u32 start = next;
        for (size_t part = 0; part < parts_; ++part) next += std::exchange(cursors(part)[b], next);
        const size_t wanted = query.k - std::min<size_t>(query.k, start - begin);
        buckets_[b] = {start, next - start, static_cast<u32>(wanted)};
      }
      if (next == begin) continue;
      pool.add({code, begin, next, next - begin, 0}, query.zero_code());
      ++next;
    }
  }

  void scatter(const Query& query, Pool& pool) {
    each_block(query, [&](size_t begin, size_t size, u32* cursor) {
      u64* const keys = pool.keys;
      u32* const index = pool.index;
      const BucketId* const bucket_of = bucket_of_;
      const auto move = [=](const auto* probs) {
        for (size_t i = begin; i < begin + size; ++i) {
          const size_t to = cursor[bucket_of[i]]++;
          EORANK_PREFETCH(keys + to + Pool::look_ahead / 2, 1);
          EORANK_PREFETCH(index + to + Pool::look_ahead, 1);
          keys[to] = bit_cast<u64>(static_cast<double>(probs[i])) & ~sign_bit;
          index[to] = static_cast<u32>(i);
        }
      };
      if (query.probs.is_float) {
        move(static_cast<const float*>(query.probs.data));
      } else {
        move(static_cast<const double*>(query.probs.data));
      }
    });
  }

  void sort_buckets(const Query& query, Pool& pool) {
    const size_t count = plan_.first_bucket(query.zero_code());
    u128* const sums = sums_.reserve(count);
    sorters_.resize(query.threads);
    parallel_items(query.threads, count, [&](size_t b, unsigned worker) {
      const Bucket& bucket = buckets_[b];
      u64* const keys = pool.keys + bucket.begin;
      if (bucket.wanted) {
        sorters_[worker].sort(keys, pool.index + bucket.begin, bucket.size, bucket.wanted);
      }
      sums[b] = kernels().fixed_sum(keys, bucket.size);
    });
    for (List& group : pool.groups) {
      CoarseSum sum;
      for (u32 b = plan_.first_bucket(group.code); b < plan_.first_bucket(group.code + 1); ++b) {
        sum.add(sums[b], buckets_[b].size);
      }
      group.total = total_of(sum, &pool.keys[group.begin], group.count);
    }
  }

  BucketPlan plan_;
  size_t parts_ = 1;
  BucketId* bucket_of_ = nullptr;
  Buffer<u32> own_ids_;
  std::vector<u32> cursors_;
  std::vector<Bucket> buckets_;
  Buffer<u128> sums_;
  std::vector<RunSorter> sorters_;
};

}  // namespace eorank::detail
