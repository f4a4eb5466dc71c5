// How many of each contender to keep, and what p those have at least.
//
// A quota is a guess from the group's weight. One that turns out too small costs only time, since
// the merge reports it.
#pragma once

#include <vector>

#include "core/select/plain_picks.hpp"
#include "core/select/statistics.hpp"
#include "core/select/weigher.hpp"

namespace eorank::detail {

// How much is kept: what the weights suggest, a few times that, or all that k picks could reach.
enum class Margin { likely, ample, whole };

// The stochastic method's tree looks further into its lists, the more levels it has.
inline unsigned tree_spare(const Source& source) {
  const bool stochastic = source.call.plan.traits().general_merge == Merge::stochastic;
  return stochastic ? 2 + bit_width(source.query.codes.count) / 2 : 0;
}

// What k picks come to before rounding, which may cost each group up to one.
inline double places_for(const Source& source, size_t groups) {
  size_t lost = std::min(source.fair_picks(), groups) / 2;
  if (source.call.targets) lost = source.call.targets->rule == Targets::greedy ? 0 : groups;
  return static_cast<double>(source.fair_picks() + lost);
}

// Keeps a guess between 1 and k, even if it is NaN.
inline u32 as_quota(double picks, size_t k) {
  return static_cast<u32>(std::min(static_cast<double>(k), std::max(picks, 1.0)));
}

// Under the dial, a group needs its picks in the fair ranking or those in the plain sort, whichever
// are more. The plain sort adds at most one for each place that is not the method's.
inline double with_plain_picks(const Source& source, double fair, double plain) {
  return std::clamp(plain, fair, fair + static_cast<double>(source.query.k - source.fair_picks()));
}

struct Quotas {
  static constexpr float unreached = 2;  // the floor of a group that is not in play

  std::vector<Contender> contenders;          // in label order
  SmallBuffer<float, shortest_table> floors;  // for each code: what a p must reach, as a float
  SmallBuffer<u32, 32> contender_of;          // for each code that is in play
  size_t sum = 0;                             // of all quotas
  float least_floor = 0;
  PlainPicks plain;

  void reset(size_t codes) {
    std::fill_n(floors.reserve(std::max(codes, shortest_table)), codes, unreached);
    std::fill_n(contender_of.reserve(codes), codes, 0);
    sum = 0;
    least_floor = unreached;
    for (u32 i = 0; i < contenders.size(); ++i) contender_of[contenders[i].code] = i;
  }

  void set(Contender& group, u32 quota, Floor floor) {
    EORANK_ASSERT(&contenders[contender_of[group.code]] == &group);
    group.quota = quota;
    group.sure = floor.reached_by;
    floors[group.code] = floor.value;
    sum += quota;
    least_floor = std::min(least_floor, floor.value);
  }

  // Sets every quota and floor, once the contenders have been weighed.
  template <class Statistics>
  void share_out(const Source& source, const Statistics& statistics, Margin margin) {
    const size_t k = source.query.k, fair = source.fair_picks();
    if (fair < k) {
      const size_t stripes = statistics.stripes_for(k);
      u32* maxima = plain.begin(contenders.size(), stripes);
      for (const Contender& group : contenders) {
        statistics.fold(group.code, stripes, maxima);
        maxima += stripes;
      }
      plain.take_highest(k);
    }
    double weights = 0, shown = 0;
    for (const Contender& group : contenders) {
      weights += group.weight;
      shown += group.weight * group.shown_share;
    }
    const bool likely = margin == Margin::likely;
    const double picks =
        likely ? tuning::generosity(fair, contenders.size()) * static_cast<double>(fair)
               : places_for(source, contenders.size());
    const double level = (picks + shown) / weights;  // the share at which those have been made
    const unsigned ample_spare = source.call.targets ? 1 : 2 + tree_spare(source);
    const double spare = likely ? tuning::spare_picks(fair, contenders.size()) : ample_spare;
    const bool even_steps = source.query.steps == StepKind::headcount;
    const double stretch = likely || even_steps ? 1 : tuning::ample_stretch;
    reset(source.query.codes.count);
    for (Contender& group : contenders) {
      double guess = std::max(level - group.shown_share, 0.0) * group.weight * stretch + spare;
      if (fair < k) {
        const double picks_in_sort =
            plain.of_stripes(static_cast<size_t>(&group - contenders.data()));
        guess = with_plain_picks(source, guess,
                                 (likely ? 1 : 2) * (tuning::plain_generosity * picks_in_sort +
                                                     tuning::plain_spare_picks));
      }
      const size_t most = std::min<size_t>(k, group.count);
      const u32 quota = as_quota(margin == Margin::whole ? HUGE_VAL : guess, most);
      Floor floor =
          quota < group.count ? statistics.floor_for(group.code, quota) : statistics.whole();
      if (!likely && floor.reached_by < quota) floor = statistics.whole();
      set(group, quota, floor);
    }
  }
};

}  // namespace eorank::detail
