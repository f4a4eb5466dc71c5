// A pass only notices that some value is bad. This finds the first, and says what is wrong with it.
#pragma once

#include "core/input/exclusions.hpp"

namespace eorank::detail {

inline i64 label_at(const Call& call, size_t place) {
  if (!call.labels.data) return 0;
  u64 ordinal;
  kernels().label_ordinals(call.labels + place, 1, &ordinal);
  return static_cast<i64>(call.labels.is_signed ? ordinal ^ sign_bit : ordinal);
}

inline void check_score(const Call& call, double score, size_t at, i64 label,
                        bool refuses_padding) {
  const bool takes_probs = !call.curves->all().margins.empty();
  if (!std::isfinite(score) || (is_padding(score) && (refuses_padding || takes_probs)))
    throw InvalidScore(at, score, "which is no score; to leave a candidate out, use exclude");
  if (takes_probs && !(score >= 0 && score <= 1))
    throw InvalidScore(at, score, "but curves with margins take scores in [0, 1]");
  if (call.curves->of(label) == &no_curve)
    throw InvalidScore(at, score, "but its label has no curve; labels index the curves, from 0");
}

// Throws for the first bad probability, score or label in a query's pool, if there is one.
inline void refuse_first_bad(const Call& call, const Slice& at, Probs values,
                             bool refuses_padding = true) {
  Exclusions exclusions;
  exclusions.find(call, at);
  for (size_t i = 0; i < at.size; ++i) {
    const double p = values[i];
    checkpoint_at(i);
    if (has_bit(exclusions.bits(), i)) continue;
    if (call.curves) {
      check_score(call, p, at.probs + i, label_at(call, at.labels + i), refuses_padding);
    } else if (!(p >= 0 && p <= 1)) {
      throw InvalidProbability(at.probs + i, p);
    }
    if (call.boosts && std::isnan(call.boosts->of(label_at(call, at.labels + i)).factor))
      throw MissingBoost(at.labels + i, label_at(call, at.labels + i));
  }
}

}  // namespace eorank::detail
