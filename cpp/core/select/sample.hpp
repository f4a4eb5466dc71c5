// Guesses every quota and floor from a sample, so that one pass over a long list can do.
#pragma once

#include <cmath>
#include <vector>

#include "core/select/quotas.hpp"
#include "core/sort/sort.hpp"

namespace eorank::detail {

class Sample {
 public:
  // Makes every code a contender. Returns whether the sample shows so many candidates above 0 that
  // the top k will hold no zero.
  bool guess(const Source& source, Quotas& quotas) {
    const Query& query = source.query;
    const auto k = static_cast<double>(query.k);
    const double scale = static_cast<double>(query.n) / static_cast<double>(draw(source));
    const bool by_relevance = query.steps == StepKind::relevance;
    const size_t fair = source.fair_picks();
    share_out(source, static_cast<double>(fair + source.shown.positions().size()) / scale, scale);
    if (fair < query.k) offer_best(quotas.plain, static_cast<size_t>(at_most(k / scale)));

    const double spare = tuning::spare_picks(fair, query.codes.count) + tree_spare(source);
    quotas.contenders.resize(query.codes.count);
    for (u32 code = 0; code < query.codes.count; ++code) quotas.contenders[code].code = code;
    quotas.reset(query.codes.count);
    for (u32 code = 0, g = 0; code < query.codes.count; ++code) {
      const bool seen = g < sorted_.groups.size() && sorted_.groups[g].code == code;
      const List list = seen ? sorted_.groups[g] : List{};
      double picks = seen ? picks_[g++] * scale * at_most(list.count) / list.count : scale;
      if (seen && by_relevance) picks *= tuning::sample_generosity(k);
      if (const auto part = source.target(code))
        picks = *part * places_for(source, query.codes.count);
      picks += spare;
      if (fair < query.k)
        picks =
            with_plain_picks(source, picks, scale * at_most(seen ? quotas.plain.count(g - 1) : 0));
      const u32 quota = as_quota(picks, query.k);
      // Hardly ever does the sample hold this many of the group's best `quota`.
      const auto depth = static_cast<size_t>(std::min<double>(quota, at_most(quota / scale)));
      const float above_zero = by_relevance ? std::numeric_limits<float>::denorm_min() : 0;
      quotas.set(quotas.contenders[code], quota,
                 {depth <= list.count ? static_cast<float>(prob(list, depth - 1)) : above_zero, 0});
    }
    return static_cast<double>(sorted_.size()) * scale >= k;
  }

 private:
  static constexpr size_t cluster = 16;  // neighbours cost few cache misses between them

  // What a count that is random about `mean` stays below, but for about once in 10^4.
  static double at_most(double mean) { return mean + 3.8 * std::sqrt(mean) + 3; }

  double prob(const List& list, size_t i) const {
    return bit_cast<double>(sorted_.keys[list.begin + i]);
  }

  void offer_best(PlainPicks& plain, size_t count) const {
    u32* best = plain.begin(sorted_.groups.size(), count);
    for (const List& list : sorted_.groups) {
      for (size_t i = 0; i < count; ++i)
        *best++ = i < list.size() ? bit_cast<u32>(static_cast<float>(prob(list, i))) : 0;
    }
    plain.take_highest(count);
  }

  // Sorts a cluster from a random place in each part of the list. Returns the sample's size.
  size_t draw(const Source& source) {
    const Query& query = source.query;
    const size_t length = std::min(cluster, query.n);
    const size_t wanted =
        std::clamp(shrunk(Plan::sample_size(query.k, query.codes.count)), length, query.n);
    const size_t clusters = wanted / length, size = clusters * length, stride = query.n / clusters;
    drawn_.reserve(size);
    const auto start = [=](size_t c) { return c * stride + mix(c + 1) % (stride - length + 1); };
    for (size_t c = 0; c < clusters; ++c) {
      const Ahead ahead = query.ahead(start(c + 4), length);
      ahead.prefetch(0);
      ahead.prefetch(cluster / 2);
      ahead.prefetch(cluster - 1);
      const size_t from = start(c);
      query.codes.copy(from, length, drawn_.codes + c * length);
      source.read_probs(from, length, drawn_.probs + c * length);
    }
    const Codes codes{query.codes.count, drawn_.codes, nullptr};
    sort_.run({drawn_.probs, codes, size, size, query.steps}, sorted_);
    return size;
  }

  // Finds how many of so many picks in the sample each group takes.
  //
  // To keep the shares level, a group needs picks in inverse proportion to the mean of the steps
  // that it takes. That mean depends on how far down its list the picks reach, which is what is
  // sought. So this starts from each group's first step, shares out the picks by it, takes the mean
  // over as many steps as that gave, and repeats. Steps fall slowly, and three rounds are enough.
  void share_out(const Source& source, double picks, double scale) {
    picks_.assign(sorted_.groups.size(), 0);
    for (int round = 0; round < 3; ++round) {
      double sum = 0;
      for (size_t g = 0; g < picks_.size(); ++g) {
        const List& group = sorted_.groups[g];
        const size_t taken = as_quota(picks_[g] + 1, group.count);
        double found = 0;
        for (size_t i = 0; i < taken; ++i) found += prob(group, i);
        const double total = std::max(group.total, source.given_total(group.code) / scale);
        const double weight = total / found * static_cast<double>(taken);
        const bool usable = source.query.steps == StepKind::relevance && weight < 0x1p60;
        sum += picks_[g] = usable ? weight : group.count;
      }
      for (double& part : picks_) part *= picks / sum;
    }
  }

  Gathered drawn_;
  ShortSort sort_;
  SortedGroups sorted_;
  std::vector<double> picks_;
};

}  // namespace eorank::detail
