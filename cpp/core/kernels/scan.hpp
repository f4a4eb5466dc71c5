// The first pass over one user's scores of one group, while they are fresh from the product. A
// score that is NaN is hidden. See ranker/scan.hpp.
#pragma once

#include "core/kernels/rough_curves.hpp"

namespace eorank::detail {
namespace {

void hide_scores(float* scores, size_t n, const u64* hidden) {
  u64 words = 0;
  for (size_t word = 0; 64 * word < n; ++word) words |= u64{hidden[word] != 0} << word;
  const Unsigneds lane_bits = (Unsigneds{} + 1) << Unsigneds(lane_numbers());
  for (; words; words &= words - 1) {
    const size_t word = trailing_zeros(words);
    EORANK_EACH (row, 64 / width) {
      const Unsigneds marks = Unsigneds{} + static_cast<u32>(hidden[word] >> row * width);
      EORANK_AT(Ints, scores[64 * word + row * width]) |= (marks & lane_bits) != 0;
    }
  }
}

template <class Value>
EORANK_INLINE double sum_under(const Value value_of, const float* scores, size_t n) {
  constexpr size_t together = 2, most_terms = 16;
  Doubles total = {};
  for (size_t first = 0; first < n; first += most_terms * width) {
    const size_t end = lesser(n, first + most_terms * width);
    Floats sum = {};
    size_t i = first;
    for (; i + together * width <= end; i += together * width) {
      EORANK_EACH (j, together)
        sum += rough_logistic(value_of(load_floats(scores + i + j * width)));
    }
    for (; i < end; i += width) {
      const Floats probs = rough_logistic(value_of(load_floats(scores + i)));
      sum += Floats(Ints(probs) & (lane_numbers() < static_cast<i32>(end - i)));
    }
    total += halves_summed(sum);
  }
  return lanes_summed(total);
}

double sum_probs(const float* scores, size_t n, const RoughCurve& curve) {
  if (curve.kind != RoughCurve::spline) return sum_under(LineValue(curve), scores, n);
  // In a loop of its own, or each step's chain would be too long for steps to overlap.
  alignas(64) float values[tuning::longest_chunk];
  const SplineValue value_of(curve);
  for (size_t i = 0; i < n; i += 2 * width) {
    EORANK_EACH (j, 2)
      EORANK_AT(Floats, values[i + j * width]) = value_of(load_floats(scores + i + j * width));
  }
  return sum_under([](Floats value) { return value; }, values, n);
}

// Few scores reach the floor, so it first looks only at the highest of each 64.
size_t list_reaching(const float* scores, size_t n, float floor, u32* out) {
  const Floats floors = all_of(floor);
  u64 filled = 0;
  for (size_t word = (n + 63) / 64; word-- > 0;) {
    Floats highest = all_of(no_value);
    EORANK_EACH (row, 64 / width)
      highest = higher_or(load_floats(scores + 64 * word + row * width), highest);
    filled = 2 * filled + (at_least(highest, floors) != 0);
  }
  u64 marks[tuning::longest_chunk / 64];
  size_t count = 0;
  for (u64 words = filled; words; words &= words - 1) {
    const size_t first = 64 * trailing_zeros(words);
    marks[count++] =
        mark_chunk(scores + first, floor) & ~u64{0} >> (64 - lesser<size_t>(64, n - first));
  }
  u32* end = out;
  for (const u64* word = marks; filled; filled &= filled - 1) {
    const u32 first = 64 * trailing_zeros(filled);
    u64 bits = *word++;
    do {
      EORANK_EACH (i, 2) {
        *end = first + trailing_zeros(bits | sign_bit);
        end += bits != 0;
        bits &= bits - 1;
      }
    } while (bits);
  }
  return static_cast<size_t>(end - out);
}

}  // namespace
}  // namespace eorank::detail
