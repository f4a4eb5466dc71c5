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

// Throws if this probability or score is bad. `at` is its flat position.
inline void check_value(const Call& call, double value, size_t at, i64 label,
                        bool refuses_padding = true) {
  if (!call.curves) {
    if (!(value >= 0 && value <= 1)) throw InvalidProbability(at, value);
    return;
  }
  const bool takes_probs = !call.curves->all().margins.empty();
  if (!std::isfinite(value) || (is_padding(value) && (refuses_padding || takes_probs)))
    throw InvalidScore(at, value, "which is no score; to leave a candidate out, use exclude");
  if (takes_probs && !(value >= 0 && value <= 1))
    throw InvalidScore(at, value, "but curves with margins take scores in [0, 1]");
  if (call.curves->of(label) == &no_curve)
    throw InvalidScore(at, value, "but its label has no curve; labels index the curves, from 0");
}

// Throws for the first bad probability, score or label in a query's pool, if there is one.
inline void refuse_first_bad(const Call& call, const Slice& at, Probs values,
                             bool refuses_padding = true) {
  Exclusions exclusions;
  exclusions.find(call, at);
  for (size_t i = 0; i < at.size; ++i) {
    checkpoint_at(i);
    if (has_bit(exclusions.bits(), i)) continue;
    check_value(call, values[i], at.probs + i, call.curves ? label_at(call, at.labels + i) : 0,
                refuses_padding);
    if (call.boosts && std::isnan(call.boosts->of(label_at(call, at.labels + i)).factor))
      throw MissingBoost(at.labels + i, label_at(call, at.labels + i));
  }
}

}  // namespace eorank::detail
