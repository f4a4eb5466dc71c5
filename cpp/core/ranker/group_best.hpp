// The best k of each group, among one user's scores as a scan meets them.
//
// What reaches the group's floor is only appended. When there are a few times k, they are cut back
// to k, and the floor rises to the worst of those. Scores are ordered as a ranking orders them:
// equal ones go by the seed if there is one, and else by their slots.
//
// `Survivors` is for one list at a time. A scan has many users under way, each with any number of
// groups, so here a user has one short array, and nothing for a group that it has not met.
#pragma once

#include <functional>
#include <vector>

#include "core/rule/totals.hpp"
#include "core/runtime/function_ref.hpp"
#include "core/select/highest.hpp"

namespace eorank::detail {

class GroupBest {
 public:
  struct Kept {
    float score;  // negated if the group's curve falls
    u32 slot;
  };
  // A group that has been met.
  struct Met {
    u32 code, end;  // its best end here, among those kept
    CoarseSum sum;  // of its rough p. Integers give the same sum however the scan is shared out
  };
  // What a scan tells its methods.
  struct Rules {
    size_t k;
    bool shuffles;
    FunctionRef<u64(u32 slot)> tie_key;  // the higher wins
    Buffer<u32>& keys;                   // scratch memory
  };

  const Kept* kept() const { return kept_.data(); }
  const std::vector<Met>& met() const { return met_; }

  size_t group_begin() const { return first_; }  // of the last that was met

  void begin() {
    met_.clear();
    size_ = 0;
  }

  // No score below the floor can be among the group's best.
  void begin_group(u32 code, size_t k, float floor = no_floor) {
    met_.push_back({code, 0, CoarseSum{}});
    first_ = size_;
    seen_ = floor > no_floor ? tuning::longest_chunk : 0;
    floor_ = floor;
    least_tie_ = 0;
    is_crowded_ = false;
    if (const size_t needed = size_ + tuning::scan_room(k); needed > room_) {
      room_ = 2 * needed;
      kept_.extend(room_, size_);
    }
  }

  // The scores of the group's n slots from `first`. Those that are NaN are hidden. It sums their p
  // if there is a curve.
  EORANK_INLINE void add(float* scores, size_t n, size_t first, const RoughCurve* curve, bool falls,
                         const Rules& rules) {
    if (curve) add_sum(kernels().sum_probs(scores, n, *curve));
    if (falls) std::transform(scores, scores + n, scores, std::negate<>());
    if (is_crowded_ || 2 * seen_ < n) raise_by_stripes(scores, n, rules);
    seen_ += n;
    u32 places[tuning::longest_chunk + 1];
    const size_t reached = kernels().list_reaching(scores, n, floor_, places);
    const size_t limit = first_ + tuning::scan_room(rules.k);
    for (const u32* place = places; place != places + reached; ++place) {
      const Kept item{scores[*place], static_cast<u32>(first + *place)};
      if (EORANK_UNLIKELY(item.score < floor_ || least_tie_) && !clears_floor(item, rules))
        continue;
      kept_[size_++] = item;
      if (size_ == limit) cut(rules);
    }
    is_crowded_ = reached > tuning::scan_room(rules.k);
  }

  void end_group(const Rules& rules) {
    if (size_ - first_ > rules.k) cut(rules);
    met_.back().end = static_cast<u32>(size_);
  }

 private:
  static constexpr float no_floor = -std::numeric_limits<float>::infinity();

  void add_sum(double sum) {
    const auto high = static_cast<i64>(sum * 0x1p30);
    const auto low = static_cast<i64>((sum * 0x1p30 - static_cast<double>(high)) * 0x1p32);
    met_.back().sum.add((u128{static_cast<u64>(high)} << 32) + static_cast<u64>(low), 0);
  }

  bool clears_floor(Kept item, const Rules& rules) const {
    return item.score > floor_ || (item.score == floor_ && rules.tie_key(item.slot) > least_tie_);
  }

  // At least k scores reach the k-th highest of their stripes' maxima.
  void raise_by_stripes(const float* scores, size_t n, const Rules& rules) {
    const size_t stripes = size_t{1} << bit_width((rules.k + rules.k / 2) | 7);
    if (n < 2 * stripes) return;
    u32* const keys = rules.keys.reserve(stripes + packed_padding);
    kernels().fold_values(scores, n / 8 * 8, stripes, keys);
    raise_to(as_value(bit_cast<u32>(jth_highest(keys, stripes, rules.k))));
  }

  void raise_to(float floor) {
    if (floor <= floor_) return;
    floor_ = floor;
    least_tie_ = 0;
  }

  // Keeps the best k, in their order.
  EORANK_NOINLINE void cut(const Rules& rules) {
    note(Turn::scan_cut);
    Kept* const items = kept_.data() + first_;
    const size_t count = size_ - first_, k = rules.k;
    u32* const keys = rules.keys.reserve(count + packed_padding);
    for (size_t i = 0; i < count; ++i) keys[i] = as_key(items[i].score);
    const float worst = as_value(bit_cast<u32>(jth_highest(keys, count, k)));
    size_t size = 0;
    for (size_t i = 0; i < count; ++i) {
      const Kept item = items[size] = items[i];
      size += item.score >= worst;
    }
    raise_to(worst);
    if (size > k) cut_ties(items, size, worst, rules);
    if (!rules.shuffles) raise_to(as_value(as_key(worst) + 1));  // a later tie loses
    size_ = first_ + k;
  }

  // Of these n, too many have the worst score.
  void cut_ties(Kept* items, size_t n, float worst, const Rules& rules) {
    std::vector<std::pair<u64, u32>> ties;  // the lowest win
    for (const Kept* item = items; item != items + n; ++item) {
      if (item->score == worst)
        ties.emplace_back(rules.shuffles ? ~rules.tie_key(item->slot) : 0, item->slot);
    }
    const auto losers = ties.end() - static_cast<std::ptrdiff_t>(n - rules.k);
    std::nth_element(ties.begin(), losers - 1, ties.end());
    if (rules.shuffles && floor_ == worst) least_tie_ = ~losers[-1].first;
    for (auto loser = losers; loser != ties.end(); ++loser) {
      std::partition_point(items, items + n, [&](Kept item) {
        return item.slot < loser->second;
      })->score = no_floor;
    }
    static_cast<void>(
        std::remove_if(items, items + n, [](Kept item) { return item.score == no_floor; }));
  }

  Buffer<Kept> kept_;
  std::vector<Met> met_;
  size_t size_ = 0, room_ = 0;
  size_t first_ = 0, seen_ = 0;  // of this group: its first that is kept, and how many it has had
  float floor_ = no_floor;
  u64 least_tie_ = 0;        // unless 0, a score on the floor must have a higher tie key
  bool is_crowded_ = false;  // whether many of the last scores reached the floor
};

}  // namespace eorank::detail
