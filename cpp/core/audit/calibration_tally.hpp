// The sums from which a log's calibration is tested, with its queries as the independent units.
//
// Each group's rows fall into bins by their odds. A query adds its own expected and observed counts
// in each, and their squares and product, from which their spread between queries follows.
#pragma once

#include <vector>

#include "core/runtime/interrupt.hpp"

namespace eorank::detail {

class CalibrationTally {
 public:
  // Each bin's odds are four times those of the one before, from 2^-16 to 2^8. A group has an entry
  // for each, then one for all its rows, and then one for its slope.
  static constexpr size_t bins = 14, entries = bins + 2;
  enum Sum { size, expected, observed, variance, expected2, observed2, product, sums };
  // The slope's entry weighs each row by its lever, which is about its log-odds.
  enum SlopeSum { excess, excess2, with_all, lever_variance, lever2_variance };

  // `out` has `sums` numbers for each entry of each group.
  CalibrationTally(size_t groups, double* out) : out_(out), counts_(groups * entries) {}

  void add_query(const double* probs, const double* labels, const u32* codes, size_t n) {
    for (size_t i = 0; i < n; ++i) {
      const double p = probs[i], spread = p * (1 - p), odds = std::abs(p) / (1 - p + 0x1p-60);
      // A double's bits are its logarithm to base 2, with straight lines between whole powers.
      const double log_odds = static_cast<double>(bit_cast<i64>(odds)) * 0x1p-52 - 1023;
      const auto bin = static_cast<size_t>(
          static_cast<i64>(std::max(0.0, std::min(bins - 1.0, log_odds / 2 + 9))));
      const double lever = std::clamp(log_odds, -7.0, 7.0);
      Counts &tally = counts_[codes[i] * entries + bin],
             &slope = counts_[codes[i] * entries + bins + 1];
      if (slope.size++ == 0) present_.push_back(codes[i]);
      tally.size += 1;
      tally.expected += p;
      tally.observed += labels[i];
      tally.variance += spread;
      slope.observed += lever * (labels[i] - p);
      slope.expected += lever * spread;
      slope.variance += lever * lever * spread;
      checkpoint_at(i);
    }
    for (const u32 code : present_)
      end_group(&counts_[code * entries], out_ + code * entries * sums);
    present_.clear();
  }

 private:
  struct Counts {
    double size, expected, observed, variance;
  };

  static void end_group(Counts* tallies, double* out) {
    Counts& all = tallies[bins];
    for (size_t entry = 0; entry <= bins; ++entry, out += sums) {
      const Counts one = tallies[entry];
      if (one.size == 0) continue;
      out[size] += one.size;
      out[expected] += one.expected;
      out[observed] += one.observed;
      out[variance] += one.variance;
      out[product] += one.expected * one.observed;
      out[expected2] += one.expected * one.expected;
      out[observed2] += one.observed * one.observed;
      if (entry == bins) continue;
      all = {all.size + one.size, all.expected + one.expected, all.observed + one.observed,
             all.variance + one.variance};
    }
    const Counts slope = tallies[bins + 1];
    out[excess] += slope.observed;
    out[excess2] += slope.observed * slope.observed;
    out[with_all] += slope.observed * (all.observed - all.expected);
    out[lever_variance] += slope.expected;
    out[lever2_variance] += slope.variance;
    std::fill_n(tallies, entries, Counts{});
  }

  double* out_;
  std::vector<Counts> counts_;  // of this query
  std::vector<u32> present_;
};

}  // namespace eorank::detail
