// Rank aggregation's first resort: groups trade places until their mean exposures are nearly equal.
//
// Each trade is between the least exposed group and the most exposed one that can give to it. If
// none can, the most exposed group gives to the least exposed one that can take from it. The ratio
// of the lowest mean to the highest may fall on the way, so the best ranking so far is kept.
#pragma once

#include <algorithm>
#include <set>
#include <utility>

#include "core/baselines/exposure_goal.hpp"
#include "core/baselines/exposure_mean.hpp"
#include "core/runtime/interrupt.hpp"

namespace eorank::detail {

class Trades {
 public:
  // `plain` holds the group at each place.
  Trades(const ExposureGoal& goal, const u32* plain)
      : goal_(goal),
        groups_(goal.sizes.size()),
        owners_(plain, plain + goal.n),
        has_moved_(goal.n) {
    for (size_t g = 0; g < groups_.size(); ++g) groups_[g].places.reserve(goal.sizes[g]);
    for (u32 place = 0; place < goal.n; ++place) {
      groups_[plain[place]].places.push_back(place);
      checkpoint_at(place);
    }
    for (u32 g = 0; g < groups_.size(); ++g) {
      Group& group = groups_[g];
      group.per_member = 1 / static_cast<double>(group.places.size());
      group.mean = group.sums.update(goal.exposure, group.places, 0, group.places.size());
      group.standing = by_mean_.insert({group.mean, g}).first;
      count_work(group.places.size());
    }
  }

  // Writes the group at each place of the best ranking that it has met, and returns its ratio.
  double run(u32* best_owners) {
    std::copy(owners_.begin(), owners_.end(), best_owners);
    double best = ratio();
    for (size_t left = most_per_group * groups_.size(); left > 0 && best < goal_.threshold;
         --left) {
      if (!raise_lowest() && !lower_highest()) break;
      if (!(ratio() > best)) continue;
      best = ratio();
      for (const u32 place : moved_) {
        best_owners[place] = owners_[place];
        has_moved_[place] = false;
      }
      moved_.clear();
    }
    return best;
  }

 private:
  static constexpr size_t most_per_group = 200;
  static constexpr u32 none = ~u32{0};
  using Standings = std::set<std::pair<double, u32>>;  // each group, after its mean

  struct Group {
    std::vector<u32> places;  // rising
    double mean, per_member;
    Standings::iterator standing;
    MeanExposure sums;
  };

  double ratio() const { return by_mean_.begin()->first / by_mean_.rbegin()->first; }

  // Whether two groups can trade depends on them alone. So if the lowest found no partner last
  // time, only the two that have traded since need another look.
  bool raise_lowest() {
    const u32 lowest = by_mean_.begin()->second;
    if (std::exchange(stuck_, none) == lowest) {
      auto [a, b] = last_traded_;
      if (*groups_[a].standing < *groups_[b].standing) std::swap(a, b);
      if (trade(lowest, a) || trade(lowest, b)) return true;
    } else {
      for (auto other = by_mean_.end(); --other != by_mean_.begin();) {
        if (trade(lowest, other->second)) return true;
      }
    }
    stuck_ = lowest;
    return false;
  }

  bool lower_highest() {
    const u32 highest = by_mean_.rbegin()->second;
    for (auto other = std::next(by_mean_.begin()); other->second != highest; ++other) {
      if (trade(other->second, highest)) return true;
    }
    return false;
  }

  // The first of some rising places that lies below `place`. It is usually near.
  static u32* first_below(u32* from, u32* end, u32 place) {
    for (int step = 0; step < 8; ++step, ++from) {
      if (from == end || *from > place) return from;
    }
    return std::upper_bound(from, end, place);
  }

  // Moves exposure from one group to another, if a member of the first can swap places for a gain
  // below `limit`. With more, their means would end further apart. So the variance of the means
  // falls with every trade.
  EORANK_INLINE bool trade(u32 taker, u32 giver) {
    Group &low = groups_[taker], &high = groups_[giver];
    const double limit =
        2 * (high.mean - low.mean) / (low.per_member + high.per_member) * (1 - 1e-9);
    u32 *member = low.places.data(), *const low_end = member + low.places.size();
    u32 *below = high.places.data(), *const high_end = below + high.places.size();
    for (count_work(1); below != high_end && *below < low_end[-1]; count_work(1)) {
      member = first_below(member, low_end, *below);
      below = first_below(below + 1, high_end, *member);
      if (gain(below[-1], *member) < limit) {
        exchange(taker, giver, member, below, limit);
        return true;
      }
    }
    return false;
  }

  double gain(u32 to, u32 from) const { return goal_.exposure[to] - goal_.exposure[from]; }

  // Moves about what the threshold needs, which is at most half the limit. `member` is the first
  // that can rise, and `below` the giver's first place below it.
  EORANK_NOINLINE void exchange(u32 taker, u32 giver, u32* member, u32* below, double limit) {
    Group &low = groups_[taker], &high = groups_[giver];
    const double threshold = goal_.threshold;
    const double needed = (threshold * high.mean - low.mean) /
                          (low.per_member + threshold / static_cast<double>(high.places.size()));
    last_traded_ = {taker, giver};
    if (swap_many(taker, giver, needed)) return;

    // The member rises by the least that will do, or else by the most that is allowed.
    const auto first_short_of = [&](double bound, u32* end) {
      return std::partition_point(high.places.data(), end,
                                  [&](u32 place) { return gain(place, *member) >= bound; });
    };
    u32 *const too_little = first_short_of(needed, below), *const allowed =
                                                               first_short_of(limit, below - 1);
    u32* const partner = too_little > allowed ? too_little - 1 : allowed;
    u32* const risen = std::upper_bound(low.places.data(), member, *partner);
    std::swap(*member, *partner);
    give(*member, taker);
    give(*partner, giver);
    std::rotate(risen, member, member + 1);
    std::rotate(partner, partner + 1, below);
    restate(low, risen, member + 1);
    restate(high, partner, below);
  }

  // The taker's first members take the first places of the two groups: as many as gain less than is
  // needed. Returns whether that moves any.
  bool swap_many(u32 taker, u32 giver, double needed) {
    std::vector<u32>&low = groups_[taker].places, &high = groups_[giver].places;
    size_t count = 0, taken = 0;  // those members, and how many of their places were the giver's
    double gained = 0;
    for (; count < low.size(); ++count) {
      const bool takes = taken < high.size() && high[taken] < low[count - taken];
      const double more = gained + gain(takes ? high[taken] : low[count - taken], low[count]);
      if (more >= needed) break;
      gained = more;
      taken += takes;
    }
    count_work(count);
    if (!(gained > 0)) return false;

    given_.assign(low.data() + count - taken, low.data() + count);
    for (size_t i = 0; i < taken; ++i) {
      give(high[i], taker);
      give(given_[i], giver);
    }
    // Both merges are in place: the taker's from the back, and the giver's from the front.
    for (size_t kept = count - taken, left = taken; left > 0;) {
      const size_t to = kept + left - 1;
      low[to] = kept > 0 && low[kept - 1] > high[left - 1] ? low[--kept] : high[--left];
    }
    u32 *to = high.data(), *kept = to + taken;
    for (const u32 place : given_) {
      u32* const below = first_below(kept, high.data() + high.size(), place);
      to = std::copy(std::exchange(kept, below), below, to);
      *to++ = place;
    }
    restate(groups_[taker], low.data(), low.data() + count);
    restate(groups_[giver], high.data(), to);
    return true;
  }

  void give(u32 place, u32 g) {
    owners_[place] = g;
    if (!std::exchange(has_moved_[place], true)) moved_.push_back(place);
  }

  // After a change to the group's places from `first` up to `last`.
  void restate(Group& group, const u32* first, const u32* last) {
    const auto from = static_cast<size_t>(first - group.places.data()),
               count = static_cast<size_t>(last - first);
    auto node = by_mean_.extract(group.standing);
    node.value().first = group.mean =
        group.sums.update(goal_.exposure, group.places, from, from + count);
    group.standing = by_mean_.insert(std::move(node)).position;
    count_work(count);
  }

  void count_work(size_t steps) {
    if (EORANK_UNLIKELY((work_ += steps) > checkpoint_spacing)) {
      work_ = 0;
      checkpoint();
    }
  }

  const ExposureGoal& goal_;
  std::vector<Group> groups_;
  Standings by_mean_;
  std::vector<u32> owners_;              // the group at each place
  std::vector<std::uint8_t> has_moved_;  // whether that has changed since the best ranking,
  std::vector<u32> moved_;               // and a list of those places
  std::vector<u32> given_;               // the places that the taker gives up
  u32 stuck_ = none;  // the lowest group, if it found no partner before the last trade
  std::pair<u32, u32> last_traded_;
  size_t work_ = 0;  // light steps since the last checkpoint
};

}  // namespace eorank::detail
