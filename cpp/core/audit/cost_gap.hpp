// The bound on what a fairer choice of k candidates could save, at every prefix, in O(n log G).
// docs/guarantees.md states it, and defines the symbols.
//
// Take any set X of k candidates, with shares x_g. Write q_i for candidate i's step, and g(i) for
// its group. The part of all relevance that X finds is
//
//   sum_g (T_g / N) x_g = sum_g mu_g x_g + lambda sum_{i in X} (q_i / q_g(i) - 1) + lambda k
//
// The last term is the same for every X. Our top k makes the middle sum as large as it can be,
// since it holds every candidate whose term is positive and none whose term is negative. In the
// first sum the mu_g add up to 0, so shares within delta of each other give at most delta / 2 sum
// |mu_g|. Subtracting our top k's own first sum leaves the bound. This is weak duality, so it also
// covers choices that take parts of candidates.
//
// If some q_g are 0, the bound is its limit as all of those go to 0 together. A candidate from a
// group with T = 0 uses a place and finds nothing, so its term in the middle sum is -1. Each such
// candidate in the top k adds lambda to the bound, which never exceeds the top k's own cost. EOR
// ranks them last, where the bound is 0.
#pragma once

#include <limits>
#include <vector>

#include "core/audit/audit_curves.hpp"
#include "core/runtime/tournament.hpp"

namespace eorank::detail {

// Keeps the sums over mu_g = T_g / N - w_g / W, where W is the sum of the weights, as the weights
// rise. The mu sum to 0, so half the sum of |mu| is the sum of the positive ones: those with
// T_g / w_g above N / W. That level only falls, and a tree finds the groups that it passes.
class Multipliers {
 public:
  Multipliers(const double* totals, size_t groups, double grand_total)
      : totals_(totals),
        grand_total_(grand_total),
        weight_(groups),
        positive_(groups),
        tree_(groups, highest_) {}

  void set_weight(size_t g, double weight) {
    if (positive_[g]) count_as_positive(g, false);
    weight_sum_.add(weight - weight_[g]);
    weight_[g] = weight;
    set_ratio(g, weight > 0 ? totals_[g] / grand_total_ / weight
                            : std::numeric_limits<double>::infinity());
  }
  double weight(size_t g) const { return weight_[g]; }
  double weight_sum() const { return weight_sum_.value(); }

  double sum_of_positive() {
    while (highest_.first * weight_sum() > 1) {
      const size_t g = highest_.second;
      count_as_positive(g, true);
      set_ratio(g, -1);
    }
    return positive_total_.value() / grand_total_ - positive_weight_.value() / weight_sum();
  }

 private:
  using Ratio = std::pair<double, size_t>;  // and its group

  void count_as_positive(size_t g, bool positive) {
    positive_[g] = positive;
    positive_total_.add(positive ? totals_[g] : -totals_[g]);
    positive_weight_.add(positive ? weight_[g] : -weight_[g]);
  }
  void set_ratio(size_t g, double ratio) {
    highest_ =
        tree_.update(g, {ratio, g}, [](Ratio a, Ratio b) { return b.first > a.first ? b : a; });
  }

  const double* totals_;
  double grand_total_;
  std::vector<double> weight_;
  std::vector<char> positive_;
  Ratio highest_{-1, 0};  // among the groups that are not positive
  Tournament<Ratio> tree_;
  CompensatedSum weight_sum_, positive_total_, positive_weight_;
};

// Whether each group's ranked candidates are its best, in descending order.
inline bool keeps_groups_sorted(const AuditedPool& pool, size_t n, const i64* order,
                                size_t length) {
  std::vector<double> last(pool.end_group, 1);
  std::vector<bool> ranked(n);
  for (size_t j = 0; j < length; ++j) {
    checkpoint_at(j);
    pool.prefetch(order, j, length);
    const auto i = static_cast<size_t>(order[j]);
    if (pool.relevance[i] > last[pool.group[i]]) return false;
    last[pool.group[i]] = pool.relevance[i];
    ranked[i] = true;
  }
  for (size_t i = 0; i < n; ++i) {
    if (!ranked[i] && pool.relevance[i] > last[pool.group[i]]) return false;
  }
  return true;
}

// `best` is each group's highest relevance. The bound is NaN unless the order keeps each group
// sorted, and some group has a total above 0.
inline void trace_cost_gap(const AuditedPool& pool, size_t n, const double* best, const i64* order,
                           size_t length, const double* gap, const double* total_cost,
                           double* out) {
  const size_t groups = pool.end_group;
  CompensatedSum grand_total;
  for (size_t g = 0; g < groups; ++g) grand_total.add(pool.totals[g]);
  if (!(grand_total.value() > 0 && keeps_groups_sorted(pool, n, order, length)))
    return std::fill(out, out + length, std::nan(""));

  // A weight is 1 / q, scaled down so that it stays finite for the smallest p.
  constexpr double scale = 0x1p100;
  Multipliers mu(pool.totals, groups, grand_total.value());
  for (size_t g = 0; g < groups; ++g) {
    if (pool.totals[g] > 0) mu.set_weight(g, pool.totals[g] / (best[g] * scale));
  }
  std::vector<CompensatedSum> shown(groups);
  CompensatedSum weighted_shares;
  bool in_limit = false;  // once some q is 0, the groups with q = 0 share all the weight equally
  double wasted = 0;      // picks from groups with no relevance
  for (size_t j = 0; j < length; ++j) {
    checkpoint_at(j);
    pool.prefetch(order, j, length);
    const size_t g = pool.group[order[j]];
    const double p = pool.relevance[order[j]], total = pool.totals[g];
    if (total > 0 && p == 0 && !in_limit) {
      in_limit = true;
      weighted_shares = {};
      mu = Multipliers(pool.totals, groups, grand_total.value());
      for (size_t h = 0; h < groups; ++h) {
        if (pool.totals[h] > 0) mu.set_weight(h, 0);
      }
    }
    if (total > 0) {
      weighted_shares.add(-mu.weight(g) * (shown[g].value() / total));
      shown[g].add(p);
      mu.set_weight(g, in_limit ? p == 0 : total / (p * scale));
      weighted_shares.add(mu.weight(g) * (shown[g].value() / total));
    } else {
      ++wasted;
    }
    const double mu_times_shares = 1 - total_cost[j] - weighted_shares.value() / mu.weight_sum();
    out[j] = std::max(0.0, gap[j] * mu.sum_of_positive() - mu_times_shares);
    if (wasted > 0 && !in_limit) {
      out[j] = std::min(total_cost[j], out[j] + wasted / scale / mu.weight_sum());
    }
  }
}

}  // namespace eorank::detail
