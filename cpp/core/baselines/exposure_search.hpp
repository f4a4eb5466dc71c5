// Finds a ranking of a small pool that meets an exposure goal, or shows that there is none.
#pragma once

#include <algorithm>

#include "core/baselines/exposure_goal.hpp"

namespace eorank::detail {

// Branch and bound, place by place. It tries the groups in the order of their heads in the plain
// sort, so the first ranking that it finds is the best from the top down.
class ExhaustiveSearch {
 public:
  static constexpr size_t longest = 512;  // each place is a level of recursion
  enum Result { found, impossible, undecided };

  ExhaustiveSearch(const ExposureGoal& goal, const u32* plain)
      : goal_(goal), mean_(goal.mean()), before_(goal.n + 1), groups_(goal.sizes.size()) {
    std::partial_sum(goal.exposure, goal.exposure + goal.n, before_.begin() + 1);
    for (size_t place = goal.n; place-- > 0;) groups_[plain[place]].waiting.push_back(place);
  }

  // `steps` bounds the number of times that it looks at a group.
  Result run(u32* out, size_t steps) {
    out_ = out;
    steps_ = steps;
    return fill(0);
  }

 private:
  struct Group {
    std::vector<size_t> waiting;  // its unranked members' places in the plain sort, last first
    double sum = 0;
  };
  struct Claim {
    double total;
    size_t places;
  };
  static constexpr double rounding = 1e-14;

  Result fill(size_t place) {
    if (!may_meet(place)) return impossible;
    if (place == goal_.n) return found;
    for (size_t tried = 0;;) {
      if (steps_ < groups_.size()) return undecided;
      steps_ -= groups_.size();
      u32 g = none;
      for (u32 h = 0; h < groups_.size(); ++h) {
        if (head(h) >= tried && head(h) < (g == none ? goal_.n : head(g))) g = h;
      }
      if (g == none) return impossible;
      const size_t member = head(g);
      tried = member + 1;
      if (has_earlier_twin(g)) continue;
      Group& group = groups_[g];
      const double sum = group.sum;
      out_[place] = g;
      group.sum += goal_.exposure[place];
      group.waiting.pop_back();
      if (const Result result = fill(place + 1); result != impossible) return result;
      group.sum = sum;
      group.waiting.push_back(member);
    }
  }

  size_t head(u32 g) const {
    return groups_[g].waiting.empty() ? goal_.n : groups_[g].waiting.back();
  }

  // Groups of one size that have no place yet can stand in for each other.
  bool has_earlier_twin(u32 g) const {
    for (u32 h = 0; groups_[g].sum == 0 && h < groups_.size(); ++h) {
      if (groups_[h].sum == 0 && goal_.sizes[h] == goal_.sizes[g] && head(h) < head(g)) return true;
    }
    return false;
  }

  double first_left(size_t place, size_t count) const {
    return before_[place + count] - before_[place];
  }
  double last_left(size_t count) const { return before_[goal_.n] - before_[goal_.n - count]; }

  bool may_meet(size_t place) {
    double lowest = mean_,
           highest = mean_;  // the most that the one can be, and the least the other
    for (size_t g = 0; g < groups_.size(); ++g) {
      const size_t left = groups_[g].waiting.size();
      lowest = std::min(lowest, (groups_[g].sum + first_left(place, left)) / goal_.sizes[g]);
      highest = std::max(highest, (groups_[g].sum + last_left(left)) / goal_.sizes[g]);
    }
    return lowest + rounding >= goal_.threshold * highest &&
           can_give(highest * goal_.threshold, 1,
                    [&](size_t count) { return first_left(place, count); }) &&
           can_give(lowest / goal_.threshold, -1, [&](size_t count) { return last_left(count); });
  }

  // Whether any set of groups can reach this mean together, or with a sign of -1 stay below it.
  template <class Extreme>
  bool can_give(double mean, double sign, Extreme extreme) {
    claims_.clear();
    for (size_t g = 0; g < groups_.size(); ++g) {
      const size_t left = groups_[g].waiting.size();
      if (left) claims_.push_back({sign * (mean * goal_.sizes[g] - groups_[g].sum), left});
    }
    std::sort(claims_.begin(), claims_.end(), [](const Claim& a, const Claim& b) {
      return a.total / static_cast<double>(a.places) > b.total / static_cast<double>(b.places);
    });
    Claim all{0, 0};
    return std::all_of(claims_.begin(), claims_.end(), [&](const Claim& claim) {
      all.total += claim.total;
      all.places += claim.places;
      return all.total <= sign * extreme(all.places) + 10 * rounding * static_cast<double>(goal_.n);
    });
  }

  static constexpr u32 none = ~u32{0};
  const ExposureGoal& goal_;
  double mean_;
  std::vector<double> before_;  // the exposure of all earlier places
  std::vector<Group> groups_;
  std::vector<Claim> claims_;
  u32* out_ = nullptr;
  size_t steps_ = 0;
};

}  // namespace eorank::detail
