// Whether scores are on the scale that a calibrator was fitted on.
//
// Serving may rightly see only a part of that scale, such as the best of a search. So a difference
// alone is not enough: the scores must look like the training's under some mistake, or lie far
// beyond all of them. It reads only a sample, since every call with curves asks.
#pragma once

#include <array>
#include <cmath>

#include "core/kernels/kernels.hpp"
#include "core/select/highest.hpp"

namespace eorank::bindings {

class TrainingScores {
 public:
  // In the order of eorank._curves.scale.
  enum Verdict { usual, multiplied, probabilities, beyond };
  static constexpr size_t fewest = 30, quick_sample = 64, longest_sample = 2048;

  // The least, the quantiles 0.1, 0.5 and 0.9, and the greatest. A width is from the second to the
  // fourth; `widths` are the least and the greatest that one query had. Scores that reach `padding`
  // on either side say nothing.
  TrainingScores(std::array<double, 5> quantiles, std::array<double, 2> widths,
                 std::array<double, 2> padding)
      : at_(quantiles),
        widths_(widths),
        padding_(padding),
        as_probs_{logistic(at_[1]), logistic(at_[3])} {}

  // A quick look at `count` scores, of a call that has n in so many queries. `is_request` says that
  // they are one user's.
  bool may_be_unusual(Probs scores, size_t count, size_t queries, size_t n, bool is_request) const {
    return judge(scores, count, quick_sample, 3.5, queries == 1 && n < longest_sample, is_request);
  }

  // Looks at `sample` of n scores, and lets their width differ by a factor of `ratio`. One query
  // may also differ as those in training did. One user's scores may be as narrow as they like.
  Verdict judge(Probs scores, size_t n, size_t sample, double ratio, bool one_query,
                bool may_be_narrow) const {
    const double trained_width = at_[3] - at_[1], range = at_[4] - at_[0];
    const double unit = trained_width > 0 ? trained_width : range;
    if (n < fewest || !(unit > 0)) return usual;
    detail::u32 keys[longest_sample + detail::packed_padding];
    size_t size = 0;
    bool could_be_probs = true;
    const size_t count = std::min({n, sample, longest_sample}), stride = n / count;
    for (size_t i = 0; i < count; ++i) {
      const double score =
          scores[i * n / count + ((detail::mix(i) >> 32) * std::min<size_t>(stride, ~0u) >> 32)];
      if (!(score > padding_[0] && score < padding_[1] && std::abs(score) < detail::lowest_padding))
        continue;
      keys[size++] =
          detail::as_key(static_cast<float>(std::clamp((score - at_[2]) / unit, -1e30, 1e30)));
      could_be_probs &= (score >= 0) & (score <= 1);
    }
    if (size < fewest) return usual;
    detail::kernels().sort_packed(keys, size, keys);
    const auto score_at = [&](size_t i) { return at_[2] + unit * detail::as_value(keys[i]); };
    const double median = score_at(size / 2), bottom = score_at(size / 10),
                 top = score_at(size - 1 - size / 10), width = top - bottom;
    const auto is_like = [&](double low, double high, double within) {
      return median >= low && median <= high && width * within > high - low &&
             width < within * (high - low);
    };
    // One query's best may happen to lie where a narrow scale's probabilities would.
    could_be_probs &= !one_query || trained_width > 1;
    if (could_be_probs && is_like(as_probs_[0], as_probs_[1], 3) && !is_like(at_[1], at_[3], 2))
      return probabilities;
    // The best of a long tail are wider than the whole, but on one side only, and they do not pass
    // its range by much. The longer the tail, the less of that range the training has seen.
    const double slack = range > long_tail * trained_width ? 2 * range : range / 4;
    const bool reaches_out = score_at(0) < at_[0] - slack || score_at(size - 1) > at_[4] + slack;
    const bool spreads_out = !one_query && width > 2 * widths_[1] && at_[1] < at_[2] &&
                             at_[2] < at_[3] && at_[2] - bottom > ratio * (at_[2] - at_[1]) &&
                             top - at_[2] > ratio * (at_[3] - at_[2]);
    const bool differs = (width * ratio < trained_width && !may_be_narrow) ||
                         (width > ratio * trained_width && (reaches_out || spreads_out));
    const bool as_some_query = one_query && 2 * width > widths_[0] && width < 2 * widths_[1];
    if (differs && !as_some_query && trained_width > 0 &&
        std::abs(median - width / trained_width * at_[2]) < width)
      return multiplied;
    return median < at_[0] - range || median > at_[4] + range ? beyond : usual;
  }

 private:
  static constexpr double long_tail = 20;  // widths, in the range

  static double logistic(double x) { return 1 / (1 + std::exp(-x)); }

  std::array<double, 5> at_;
  std::array<double, 2> widths_, padding_, as_probs_;
};

}  // namespace eorank::bindings
