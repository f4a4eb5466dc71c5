// Under boosts, the k-th highest value that a scan has met for one user. A later group's score must
// reach it, so only the first groups keep a whole k. select/rising_floors.hpp does the same for
// scores that come in any order.
#pragma once

#include "core/input/inverse.hpp"
#include "core/ranker/group_best.hpp"

namespace eorank::detail {

class BoostedBar {
 public:
  void begin() { values_.clear(); }

  // For a group's scores, negated if its curve falls. It holds only if the exact p there falls
  // short of the bar, so it may be found roughly.
  float floor(const CurveTable& curves, u32 code, double boost, size_t k) const {
    if (values_.size() < k) return -HUGE_VALF;
    const CurveView& curve = *curves.of[code];
    const double bar = values_.front();
    const auto score =
        static_cast<float>(score_for(curve, nullptr, std::min(bar / boost * (1 - 1e-4), 1.0)));
    double p;
    kernels().apply_curves(&score, &code, 1, curves, &p);
    return p * boost < bar ? curve.falls ? -score : score : -HUGE_VALF;
  }

  // Takes in the best of the group that has just ended.
  void add(const GroupBest& best, const CurveTable& curves, double boost, size_t k) {
    const u32 code = best.met().back().code;
    const GroupBest::Kept* const kept = best.kept();
    in_blocks(best.group_begin(), best.met().back().end, [&](size_t from, size_t size) {
      double p[block_size];
      u32 codes[block_size];
      for (size_t i = 0; i < size; ++i) {
        p[i] = curves.of[code]->falls ? -kept[from + i].score : kept[from + i].score;
        codes[i] = code;
      }
      kernels().apply_curves(p, codes, size, curves, p);
      for (size_t i = 0; i < size; ++i) offer(p[i] * boost, k);
    });
  }

 private:
  void offer(double value, size_t k) {
    if (!(value > (values_.size() < k ? 0 : values_.front()))) return;
    values_.push_back(value);
    std::push_heap(values_.begin(), values_.end(), std::greater<>());
    if (values_.size() <= k) return;
    std::pop_heap(values_.begin(), values_.end(), std::greater<>());
    values_.pop_back();
  }

  std::vector<double> values_;  // a heap of the highest k, with the least in front
};

}  // namespace eorank::detail
