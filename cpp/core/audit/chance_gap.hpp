// The widest gap that rankings have on labels which are drawn from the probabilities.
#pragma once

#include <numeric>

#include "core/audit/audit_curves.hpp"
#include "core/rule/random_draws.hpp"

namespace eorank::detail {

class ChanceGap {
 public:
  // `pool.relevance` holds the n probabilities.
  ChanceGap(const AuditedPool& pool, size_t n, const Rankings& rankings)
      : pool_(pool),
        rankings_(rankings),
        relevant_(n),
        ones_(rankings.length, 1),
        signs_(pool.end_group),
        curves_(4 * rankings.length),
        in_turn_(rankings.length),
        places_(rankings.length + 1),
        groups_(rankings.length) {
    std::iota(in_turn_.begin(), in_turn_.end(), 0);
  }

  // For several rankings, the widest of their mean gap.
  double widest(u64 seed) {
    const RandomDraws draws(seed);
    totals_.assign(pool_.end_group, 0);
    for (size_t i = 0; i < relevant_.size(); ++i) {
      totals_[pool_.group[i]] += relevant_[i] = draws.draw(i + 1) < pool_.relevance[i];
    }
    changes_.assign(rankings_.length, 0);
    for (size_t r = 0; r < rankings_.count; ++r) add_changes(r);
    double gap = 0, most = 0;
    for (const double change : changes_) most = std::max(most, gap += change);
    return most;
  }

 private:
  // Only relevant candidates move the gap, so only they are traced.
  void add_changes(size_t r) {
    const size_t length = rankings_.length;
    const i64* const order = rankings_.orders + r * length;
    size_t hits = 0;
    for (size_t j = 0; j < length; ++j) {
      places_[hits] = static_cast<u32>(j);
      hits += relevant_[static_cast<size_t>(order[j])];
    }
    for (size_t h = 0; h < hits; ++h) groups_[h] = pool_.group[order[places_[h]]];
    double* const rows = curves_.data();
    const TracedCurves curves{rows, rows + length, rows + 2 * length, rows + 3 * length};
    trace_curves({ones_.data(), groups_.data(), totals_.data(), 0, totals_.size()}, signs_.data(),
                 {in_turn_.data(), ones_.data(), 1, hits}, curves);
    double before = 0;
    for (size_t h = 0; h < hits; ++h) {
      const double gap = curves.highest[h] - curves.lowest[h];
      changes_[places_[h]] += rankings_.weights[r] * (gap - before);
      before = gap;
    }
  }

  const AuditedPool pool_;
  const Rankings rankings_;
  std::vector<std::uint8_t> relevant_;
  std::vector<double> ones_, signs_, curves_, totals_, changes_;
  std::vector<i64> in_turn_;
  std::vector<u32> places_, groups_;
};

}  // namespace eorank::detail
