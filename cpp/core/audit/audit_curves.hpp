// The gap and the cost of any ranking at every prefix, in O(n + G).
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/runtime/interrupt.hpp"

namespace eorank::detail {

// A sum that keeps what rounding drops, so that its error does not grow with its length.
class CompensatedSum {
 public:
  void add(double term) {
    const double sum = sum_ + term, part = sum - sum_;
    lost_ += (sum_ - (sum - part)) + (term - part);
    sum_ = sum;
  }
  double value() const { return sum_ + lost_; }

 private:
  double sum_ = 0, lost_ = 0;
};

// Candidates in the groups [first_group, end_group). One with no relevance is left out of the gap.
struct AuditedPool {
  const double* relevance;
  const u32* group;
  const double* totals;
  size_t first_group, end_group;

  // Asks for a candidate a little after place j of an order.
  EORANK_INLINE void prefetch(const i64* order, size_t j, size_t length) const {
    const i64 soon = order[std::min(j + 16, length - 1)];
    EORANK_PREFETCH(relevance + soon);
    EORANK_PREFETCH(group + soon);
  }
};

// `count` rankings of one length, one after another, each shown with the chance `weights[i]`.
struct Rankings {
  const i64* orders;
  const double* weights;
  size_t count, length;
};

struct TracedCurves {
  double *highest, *lowest;  // expected shares
  double* signed_gap;        // the sum of sign * share
  double* found;             // the expected relevance shown
};

// Each group's total and its highest relevance, over n candidates.
inline void sum_groups(const AuditedPool& pool, size_t n, double* totals, double* best) {
  std::vector<CompensatedSum> sums(pool.end_group);
  std::fill_n(best, pool.end_group, 0);
  for (size_t i = 0; i < n; ++i) {
    checkpoint_at(i);
    sums[pool.group[i]].add(pool.relevance[i]);
    best[pool.group[i]] = std::max(best[pool.group[i]], pool.relevance[i]);
  }
  for (size_t g = 0; g < pool.end_group; ++g) totals[g] = sums[g].value();
}

inline void trace_curves(const AuditedPool& pool, const double* signs, const Rankings& rankings,
                         const TracedCurves& out) {
  std::vector<CompensatedSum> shown(pool.end_group - pool.first_group);
  CompensatedSum found, signed_gap;
  double highest = 0;
  for (size_t j = 0; j < rankings.length; ++j) {
    checkpoint_at(j);
    double lowest_before = 1;
    for (size_t r = 0; r < rankings.count; ++r) {
      const i64* const order = rankings.orders + r * rankings.length;
      pool.prefetch(order, j, rankings.length);
      const u32 g = pool.group[order[j]];
      const double gain = pool.relevance[order[j]] * rankings.weights[r], total = pool.totals[g];
      if (!(total > 0)) continue;
      CompensatedSum& sum = shown[g - pool.first_group];
      lowest_before = std::min(lowest_before, sum.value() / total);
      sum.add(gain);
      highest = std::max(highest, sum.value() / total);
      signed_gap.add(signs[g] * (gain / total));
      found.add(gain);
    }
    out.highest[j] = std::min(highest, 1.0);
    out.lowest[j] = lowest_before;
    out.signed_gap[j] = signed_gap.value();
    out.found[j] = found.value();
  }

  // A group's share now is its share just before its next pick, or its last. Shares only rise,
  // so the lowest is the least of all those still to come.
  double lowest = 1;
  for (size_t g = pool.first_group; g < pool.end_group; ++g) {
    if (pool.totals[g] > 0) {
      lowest = std::min(lowest, shown[g - pool.first_group].value() / pool.totals[g]);
    }
  }
  for (size_t j = rankings.length; j-- > 0;) {
    checkpoint_at(j);
    const double before = out.lowest[j];
    out.lowest[j] = std::min(lowest, out.highest[j]);
    lowest = std::min(lowest, before);
  }
}

}  // namespace eorank::detail
