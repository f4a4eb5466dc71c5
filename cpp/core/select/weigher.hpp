// Which groups a top k can pick from.
//
// Every rule keeps the shares level. So a group's picks go in proportion to its weight: the number
// of picks that it takes for a whole share. Judging by its first step, that is its total over its
// best p. Greedy and pairwise start groups in order of their first steps, so light groups are idle:
// k picks end before their turn.
#pragma once

#include <vector>

#include "core/input/given_totals.hpp"
#include "core/select/exact_sums.hpp"
#include "core/select/survivors.hpp"

namespace eorank::detail {

// A group that is in play.
struct Contender {
  u32 code;
  u32 count;     // of its candidates that can be picked. Without exact sums, it has no more
  double total;  // of all its candidates, the shown ones included
  bool precise;  // or else that needs a finer sum
  float weight = 0, shown_share = 0;
  u32 quota = 0, sure = 0;  // how many of its best to keep, and how many surely reach its floor
};

// Tells which groups surely start later than one of some weight.
struct StartsLater {
  float same_step;  // steps that differ by a factor closer to 1 may be in either order

  // Totals and bests are off by at most this part of themselves, between them.
  explicit StartsLater(double error) : same_step(static_cast<float>(0.9999 - 2 * error)) {}
  // Those lighter than this do. Beyond a weight of 2^24, such steps can round to one grain.
  float than(float weight) const { return std::min(weight, 0x1p24f) * same_step; }
};

class Weigher {
 public:
  // Returns whether such totals are likely to do. `path` has found them.
  template <Path path, class Statistics>
  bool by_rough_totals(const Source& source, const Statistics& statistics,
                       std::vector<Contender>& contenders) {
    const size_t groups = source.query.codes.count;
    if (begin(source, statistics)) return false;
    const double* const totals = statistics.totals;
    const auto total_of = [&](u32 code) {
      return totals[code] + (shown_.empty() ? 0 : shown_[code].rough);
    };
    for (const u32 code : shown_codes_) {
      if (!(total_of(code) >= least_plain)) return false;
    }
    for (u32 code = 0; source.call.options.totals.values && code < groups; ++code) {
      if (weights_[code] == 0) continue;
      const double given = source.given_total(code), sum = total_of(code);
      if (!is_valid_total(source, given, sum * (1 + 2 * statistics.total_error))) return false;
      weights_[code] *= static_cast<float>(std::clamp(given / sum, 1.0, most_outweighed));
    }
    const size_t count = list(source, statistics);
    if (may_drop_ && !source.call.plan.weighs_roughly(count, source.query.k)) return false;
    contenders.resize(count);
    double weights = 0;
    for (size_t i = 0; i < count; ++i) {
      const u32 code = codes_[i];
      contenders[i] = {code, totals[code] > 0 ? statistics.most_in(code) : 0, total_of(code), true};
      weigh(source, statistics.bests[code], contenders[i]);
      weights += contenders[i].weight;
    }
    return source.call.plan.trusts_rough_totals<path>(source.fair_picks(), count, weights);
  }

  template <class Statistics>
  void by_exact_sums(const Source& source, const Statistics& statistics, const ExactSums& sums,
                     std::vector<Contender>& contenders) {
    const Query& query = source.query;
    begin(source, statistics);
    const bool by_headcount = query.steps == StepKind::headcount;
    for (u32 code = 0;
         (by_headcount || source.call.options.totals.values) && code < query.codes.count; ++code) {
      float& weight = weights_[code];
      if (weight == unknown_weight && !by_headcount) continue;
      const Contender group = contender(code, sums);
      if (by_headcount) {
        weight = shown_.empty() || !shown_[code].sum.count() ? static_cast<float>(group.count)
                                                             : unknown_weight;
      } else if (group.count) {
        // A group whose total may have to be refused stays in play until then.
        const double given = source.given_total(code), sum = statistics.totals[code];
        const double at_most = group.precise ? group.total : sum * (1 + 2 * statistics.total_error);
        weight *= is_valid_total(source, given, at_most)
                      ? static_cast<float>(std::clamp(given / sum, 1.0, most_outweighed))
                      : unknown_weight;
      }
    }
    size_t count = list(source, statistics);
    if (source.call.plan.drops_singles(count, query.k))
      count = drop_singles(query.k, statistics.bests, sums, count);
    contenders.resize(count);
    for (size_t i = 0; i < count; ++i)
      weigh(source, statistics.bests[codes_[i]], contenders[i] = contender(codes_[i], sums));
  }

  // For when there are no maxima to weigh by.
  void keep_all(const Source& source, const ExactSums& sums, std::vector<Contender>& contenders) {
    sum_shown(source);
    has_idle_ = false;
    contenders.clear();
    for (u32 code = 0; code < source.query.codes.count; ++code) {
      if (sums.of(code).count() || (!shown_.empty() && shown_[code].sum.count()))
        contenders.push_back(contender(code, sums));
    }
    occupied_ = contenders.size();
  }

  // Whether two or more groups were left out, which stay at a share of 0.
  bool has_idle() const { return has_idle_; }
  // How many codes have a candidate that adds to a share.
  size_t occupied() const { return occupied_; }

 private:
  static constexpr float lightest = std::numeric_limits<float>::min();
  static constexpr double most_outweighed = 0x1p60;  // so that a float holds the weight

  struct ShownSum {
    CoarseSum sum{0};
    double rough = 0;
  };

  void sum_shown(const Source& source) {
    const bool any = !source.shown.positions().empty();
    shown_.resize(any ? source.query.codes.count : 0);
    for (const u32 code : shown_codes_) {
      if (code < shown_.size()) shown_[code] = {};
    }
    shown_codes_.clear();
    source.shown.each(source.query, [&](u32 code, double p) {
      if (shown_[code].sum.count() == 0) shown_codes_.push_back(code);
      shown_[code].sum.add(in_units(p), 1);
      shown_[code].rough += p;
    });
  }

  // A group that has started, or that is too faint for floats, gets an unknown weight. Returns
  // whether any is that faint.
  template <class Statistics>
  bool begin(const Source& source, const Statistics& statistics) {
    const size_t groups = source.query.codes.count;
    const bool faint = kernels().weigh_groups(statistics.totals, statistics.bests, groups,
                                              weights_.reserve(groups + chunk_size));
    sum_shown(source);
    for (const u32 code : shown_codes_) weights_[code] = unknown_weight;
    return faint;
  }

  Contender contender(u32 code, const ExactSums& sums) const {
    CoarseSum sum = sums.of(code);
    const u32 count = sum.count();
    if (!shown_.empty()) sum.add(shown_[code].sum);
    return {code, count, sum.value(), sum.precise()};
  }

  void weigh(const Source& source, float best, Contender& group) const {
    group.weight = weights_[group.code];
    if (source.query.steps == StepKind::headcount) {
      group.weight = source.target(group.code).value_or(static_cast<float>(group.count));
      return;
    }
    if (group.weight != unknown_weight) return;
    group.weight = static_cast<float>(group.count);
    if (!(best >= least_plain && group.total >= best / 2)) return;
    const double given = source.given_total(group.code);
    const double total =
        given > group.total ? std::min(given, most_outweighed * best) : group.total;
    group.weight = static_cast<float>(total / best);
    if (!shown_.empty()) group.shown_share = static_cast<float>(shown_[group.code].rough / total);
  }

  // Leaves the codes that are in play in `codes_`, and returns their number.
  template <class Statistics>
  size_t list(const Source& source, const Statistics& statistics) {
    const size_t groups = source.query.codes.count, fair = source.fair_picks();
    float* const weights = weights_.data();
    u32* const codes = codes_.reserve(groups);
    const StartsLater later(statistics.total_error + statistics.best_error());
    may_drop_ = source.call.plan.traits().starts == Starts::heavy_groups && later.same_step > 0;
    has_idle_ = false;
    if (!may_drop_ || groups <= 3)
      return occupied_ = kernels().list_heavy(weights, groups, lightest, codes);

    const Heavy all = kernels().sum_heavy(weights, groups, lightest);
    float least = later.than(least_weight(source, all));
    size_t count = kernels().list_heavy(weights, groups, std::max(least, lightest), codes);
    const size_t unknown = static_cast<size_t>(std::count_if(
        codes, codes + count, [=](u32 code) { return weights[code] == unknown_weight; }));
    occupied_ = all.count + unknown;
    if (count - unknown > fair + 2) {  // k picks start at most k groups
      const float kth = jth_highest_of(count, std::max<size_t>(1, fair), values_, [=](size_t i) {
        return weights[codes[i]] == unknown_weight ? 0 : weights[codes[i]];
      });
      least = std::max(least, later.than(kth));
      count = keep_if(count, [=](u32 code) { return weights[code] >= least; });
    }
    has_idle_ = count + 2 <= occupied_;
    if (!has_idle_)
      return count == occupied_ ? count : kernels().list_heavy(weights, groups, lightest, codes);
    if (fair == source.query.k) return count;

    // Each place that the dial fills from the plain sort may start one more, in order of best p.
    const float* const bests = statistics.bests;
    const float least_best =
        later.same_step * jth_highest_of(groups, source.query.k - fair, values_, [=](size_t code) {
          return weights[code] < least ? bests[code] : 0;
        });
    count = 0;
    for (u32 code = 0; code < groups; ++code) {
      codes[count] = code;
      count += (weights[code] > 0) & ((weights[code] >= least) | (bests[code] >= least_best));
    }
    return count;
  }

  // A weight below which a group is idle, as long as two are.
  //
  // Steps only fall, so a group of weight w has more than L * w - 1 keys up to a share of L. Any m
  // groups that weigh W in all then have k keys up to (k + m - 1) / W. A group is idle if its first
  // step is longer. Midpoints come half a step sooner, which is as if k were 2k - 1. The best m are
  // those that are not idle, so each round leaves out the ones that the last has found.
  float least_weight(const Source& source, Heavy heavy) const {
    if (source.call.options.totals.values) return 0;  // a group may end before its share is whole
    const size_t fair = std::max<size_t>(1, source.fair_picks());
    const bool by_gap = source.call.plan.traits().criterion == Criterion::least_gap;
    const size_t picks = by_gap ? fair : 2 * fair - 1;
    float least = 0;
    for (size_t before = all; heavy.count > 0 && heavy.count + heavy.count / 8 < before;) {
      before = heavy.count;
      least = static_cast<float>(heavy.weight / static_cast<double>(picks + heavy.count - 1));
      heavy =
          kernels().sum_heavy(weights_.data(), source.query.codes.count, std::max(least, lightest));
    }
    return least;
  }

  // Groups of one candidate all take a whole step, and then go by their p.
  size_t drop_singles(size_t k, const float* bests, const ExactSums& sums, size_t count) {
    const auto best_if_single = [&](u32 code) {
      return weights_[code] != unknown_weight && sums.of(code).count() == 1 ? bests[code] : 0;
    };
    const float least =
        jth_highest_of(count, k + 2, values_, [&](size_t i) { return best_if_single(codes_[i]); });
    if (least > 0) note(Path::singles_dropped);
    return keep_if(count,
                   [&](u32 code) { return bests[code] >= least || best_if_single(code) == 0; });
  }

  template <class Keeps>
  size_t keep_if(size_t count, Keeps keeps) {
    size_t kept = 0;
    for (size_t i = 0; i < count; ++i) {
      const u32 code = codes_[kept] = codes_[i];
      kept += keeps(code);
      checkpoint_at(i);
    }
    return kept;
  }

  std::vector<ShownSum> shown_;  // for each code, if any candidate is shown
  std::vector<u32> shown_codes_;
  SmallBuffer<float, 32 + chunk_size> weights_;  // for each code; 0 if it has nothing to pick
  SmallBuffer<u32, 32> codes_;
  Survivors values_;
  size_t occupied_ = 0;
  bool may_drop_ = false, has_idle_ = false;
};

// The same for groups that have been sorted whole, where they are many more than the picks.
inline void drop_idle_lists(const Source& source, SortedGroups& sorted, Buffer<u32>& room) {
  const size_t groups = sorted.groups.size(), k = source.query.k;
  if (!source.call.plan.drops_lists(groups, k)) return;
  u32 *const weights = room.reserve(2 * groups + packed_padding), *const copy = weights + groups;
  for (size_t g = 0; g < groups; ++g) {
    const List& group = sorted.groups[g];
    copy[g] = weights[g] =
        bit_cast<u32>(static_cast<float>(group.total / bit_cast<double>(sorted.keys[group.begin])));
  }
  const auto least = bit_cast<u32>(StartsLater(0).than(jth_highest(copy, groups, k)));
  if (std::count_if(weights, weights + groups, [=](u32 weight) { return weight < least; }) < 2)
    return;
  size_t kept = 0;
  for (size_t g = 0; g < groups; ++g) {
    sorted.groups[kept] = sorted.groups[g];
    kept += weights[g] >= least;
  }
  sorted.groups.resize(kept);
  sorted.has_idle = true;
  note(Path::lists_dropped);
}

}  // namespace eorank::detail
