// Curves in single precision. input/rough_curves.hpp bounds their error by the operations here.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

constexpr float no_value = -__builtin_inff();

EORANK_INLINE Floats all_of(float value) { return value - Floats{}; }  // which is only a broadcast

// Each instruction set defines these. The first two give b if either is NaN.
EORANK_INLINE Floats higher_or(Floats a, Floats b);
EORANK_INLINE Floats lower_or(Floats a, Floats b);

// 1 / (1 + 2^-v). With v = n + f and f within a half of 0, 2^f is taken as a ratio of two
// quadratics, which is off by under 8 * 2^-24. So one division does for both.
EORANK_INLINE Floats rough_logistic(Floats value) {
  constexpr float to_whole = 0x1.8p23f;
  const Floats v = lower_or(higher_or(value, all_of(-100)), all_of(100));
  const Floats rounded = v + to_whole, f = v - (rounded - to_whole);
  const Floats even = multiply_add(f, f, all_of(0x1.90a02ep4f)), rate = all_of(0x1.15b0dcp3f);
  const Floats odds = Floats(Unsigneds(multiply_add(f, rate, even)) + (Unsigneds(rounded) << 23));
  return odds / (odds + multiply_add(f, -rate, even));
}

// These two turn keys into values, from tables that stay in registers. A NaN stays one.
class LineValue {
 public:
  EORANK_INLINE explicit LineValue(const RoughCurve& curve)
      : anchor_(all_of(curve.anchors[0])),
        slope_(all_of(curve.slopes[0][0])),
        base_(all_of(curve.bases[0][0])) {}
  EORANK_INLINE Floats operator()(Floats key) const {
    return multiply_add(key - anchor_, slope_, base_);
  }

 private:
  Floats anchor_, slope_, base_;
};

// A binary search among the knots, in every lane at once. A comparison gives -1, so it counts the
// pairs downwards. A key of -0 on an anchor of 0 takes the left line, which meets the right one
// there.
class SplineValue {
 public:
  EORANK_INLINE explicit SplineValue(const RoughCurve& curve)
      : middle_(all_of(curve.middle)),
        lower_(all_of(curve.lower_quarter)),
        upper_(all_of(curve.upper_quarter)),
        anchors_(repeating(curve.anchors)),
        left_slopes_(repeating(curve.slopes[0])),
        right_slopes_(repeating(curve.slopes[1])),
        left_bases_(repeating(curve.bases[0])),
        right_bases_(repeating(curve.bases[1])) {}

  EORANK_INLINE Floats operator()(Floats key) const {
    const Ints half = Ints(key >= middle_);
    const Ints pair = half + half + Ints(key >= (key >= middle_ ? upper_ : lower_));
    const Floats distance = key - one_of_four(anchors_, pair);
    const auto on_its_side = [=](Floats left, Floats right) EORANK_INLINE_LAMBDA {
      return Ints(distance) < 0 ? one_of_four(left, pair) : one_of_four(right, pair);
    };
    return multiply_add(distance, on_its_side(left_slopes_, right_slopes_),
                        on_its_side(left_bases_, right_bases_));
  }

 private:
  template <size_t... lane>
  static EORANK_INLINE Floats repeating(const float* four, std::index_sequence<lane...>) {
    return Floats{four[(width - lane) % 4]...};
  }
  static EORANK_INLINE Floats repeating(const float* four) {
    return repeating(four, std::make_index_sequence<width>{});
  }

  Floats middle_, lower_, upper_, anchors_, left_slopes_, right_slopes_, left_bases_, right_bases_;
};

EORANK_INLINE Doubles halves_summed(Floats v) {
  float lanes[width];
  EORANK_AT(Floats, lanes[0]) = v;
  return load_doubles(lanes) + load_doubles(lanes + width / 2);
}

}  // namespace
}  // namespace eorank::detail
