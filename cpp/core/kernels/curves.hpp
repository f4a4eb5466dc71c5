// Calibration curves, in double precision.
//
// They use only the four operations that IEEE 754 rounds exactly, so every processor gives the same
// bits. Each step is monotone as rounded, so a better score never gets a lower p. A score that
// cannot be used becomes NaN, which the later stages refuse as they would any other.
#pragma once

#include "core/kernels/loops.hpp"

namespace eorank::detail {
namespace {

constexpr size_t long_lanes = width / 2;

// NaN stays NaN.
template <class Real>
EORANK_INLINE Real clamped(Real value, double low, double high) {
  return lesser<Real>(greater<Real>(value, Real{} + low), Real{} + high);
}

// 1 / (1 + exp(-t)), to within 2e-13 of itself.
//
// The power is 2^n * 2^f, with f from 0 to 1. The polynomial for 2^f has only positive
// coefficients, so it rises with f whatever the rounding, and it is held to 2 where n steps up.
EORANK_INLINE Doubles logistic(Doubles t) {
  constexpr double log2_e = 0x1.71547652b82fep0, to_whole = 0x1.8p52;
  const Doubles y = clamped(t * -log2_e, -64, 1024);
  const Doubles nearest = (y + to_whole) - to_whole;
  const Doubles n = nearest - Doubles(Longs(nearest > y) & bit_cast<i64>(1.0));
  const Doubles f = y - n, f2 = f * f, f4 = f2 * f2;
  const Doubles low = (0x1.62e42fefa39e5p-1 + 0x1.ebfbdff82e57dp-3 * f) +
                      (0x1.c6b08d6f42fd1p-5 + 0x1.3b2ab7301d215p-7 * f) * f2;
  const Doubles middle = (0x1.5d87f3dbdf622p-10 + 0x1.430a4de570df8p-13 * f) +
                         (0x1.ff9faeefc340bp-17 + 0x1.64ab20338c684p-20 * f) * f2;
  const Doubles high = 0x1.9bbc0924f47cbp-24 + 0x1.4d135dea09f93p-27 * f;
  const Doubles power = 1 + f * (low + (middle + high * f4) * f4);
  const Doubles scale = Doubles(Sums(n + (to_whole + 1023)) << 52);
  return 1 / (1 + lesser<Doubles>(power, Doubles{} + 2) * scale);
}

// The natural logarithm of a positive, finite x.
//
// With x = 2^e * (1 + f) and s = f / (2 + f), log(1 + f) is 2 atanh(s), whose series in s^2 is
// short. The two large terms, e log 2 and f, are added without error. So before the last rounding
// the sum is off by under 4e-17, while the logarithms of neighbouring doubles differ by over 1e-16.
EORANK_INLINE Doubles logarithm(Doubles x) {
  constexpr double ln2_high = 0x1.62e42fee00000p-1, ln2_low = 0x1.a39ef35793c76p-33;
  constexpr u64 one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;
  const Sums bits = Sums(x * 0x1p64) + (one - root_half);  // the factor makes a subnormal normal
  const Doubles e = Doubles(bits >> 52 | bit_cast<u64>(0x1p52)) - (0x1p52 + 1023 + 64);
  const Doubles f = Doubles((bits & (~u64{0} >> 12)) + root_half) - 1;
  const Doubles s = f / (2 + f), z = s * s, z2 = z * z, half_square = 0.5 * f * f;
  const Doubles low = (0x1.5555555555555p-1 + 0x1.9999999999a38p-2 * z) +
                      (0x1.2492492476c8bp-2 + 0x1.c71c720160332p-3 * z) * z2;
  const Doubles high = (0x1.745cf90196560p-3 + 0x1.3b1c35fbecd93p-3 * z) +
                       (0x1.0fbe84f5caccap-3 + 0x1.0c044ccf380aap-3 * z) * z2;
  const Doubles series = z * (low + high * (z2 * z2));
  const Doubles whole = e * ln2_high, sum = whole + f, lost = f - (sum - whole);
  return sum + ((s * (half_square + series) + (e * ln2_low + lost)) - half_square);
}

// Calls visit(i, values) for each vector of n doubles. The last is filled up with a half.
template <class Real, class Visit>
EORANK_INLINE void each_vector(const Real* values, size_t n, Visit visit) {
  size_t i = 0;
  for (; i + long_lanes <= n; i += long_lanes) visit(i, load_doubles(values + i));
  if (i == n) return;
  double last[long_lanes];
  EORANK_EACH (lane, long_lanes) last[lane] = i + lane < n ? values[i + lane] : 0.5;
  visit(i, load_doubles(last));
}

void curve_inputs(Probs scores, size_t n, const CurveTable& curves, double* out) {
  const double* const margins = curves.margins;
  const double padding = curves.refuses_padding ? lowest_padding : __builtin_inf();
  const auto or_nan = [](Doubles x, Longs refused) { return Doubles(Longs(x) | refused); };
  const auto raw = [=](size_t i, Doubles score) EORANK_INLINE_LAMBDA {
    const Doubles size = Doubles(Sums(score) & ~sign_bit);
    const Longs pads = Longs(size >= padding) & Longs(size <= highest_padding);
    EORANK_AT(Doubles, out[i]) = or_nan(score, pads | Longs(size == __builtin_inf()));
  };
  if (!margins) return with_reals(scores, [=](const auto* given) { each_vector(given, n, raw); });
  const auto log_odds = [=, low = margins[0], high = margins[1]](
                            size_t i, Doubles score) EORANK_INLINE_LAMBDA {
    const Doubles x = logarithm(score + low) - logarithm(1 - score + high);
    EORANK_AT(Doubles, out[i]) = or_nan(x, ~(Longs(score >= 0) & Longs(score <= 1)));
  };
  with_reals(scores, [=](const auto* given) { each_vector(given, n, log_odds); });
}

template <size_t... lane>
EORANK_INLINE Doubles field_of(const CurveView* const* curve_of, double CurveView::* field,
                               std::index_sequence<lane...>) {
  return Doubles{curve_of[lane]->*field...};
}

// The piece of a curve that z lies on. Knots come in close pairs, the two ends of a rise,
// so a cell seldom holds more than two.
EORANK_INLINE const Piece& piece_at(const CurveView& curve, double z) {
  const size_t cell = curve.cell_of(z);
  const Piece* piece = curve.pieces + curve.first_piece[cell];
  EORANK_EACH (step, 2) piece += piece[1].x <= z;
  if (EORANK_UNLIKELY(piece[1].x <= z)) {
    auto left = static_cast<size_t>(curve.pieces + curve.first_piece[cell + 1] - piece) + 1;
    for (; left > 1; left -= left / 2) piece += piece[left / 2].x <= z ? left / 2 : 0;
  }
  return *piece;
}

void apply_curves(Probs scores, const u32* codes, size_t n, const CurveTable& curves, double* out) {
  alignas(64) double z[block_size], p[block_size];
  const CurveView* curve_of[block_size];
  const size_t padded = (n + long_lanes - 1) / long_lanes * long_lanes;
  curve_inputs(scores, n, curves, z);
  EORANK_UNROLLED_BY_4
  for (size_t i = 0; i < n; ++i) curve_of[i] = curves.of[codes[i]];
  for (size_t i = n; i < padded; ++i) curve_of[i] = curve_of[0];
  const auto field = [&](size_t i, double CurveView::* name) EORANK_INLINE_LAMBDA {
    return field_of(curve_of + i, name, std::make_index_sequence<long_lanes>{});
  };
  for (size_t i = 0; i < n; i += long_lanes) {
    const Doubles centred = load_doubles(z + i) - field(i, &CurveView::centre);
    const Doubles standard = clamped(centred / field(i, &CurveView::scale), -1e100, 1e100);
    EORANK_AT(Doubles, z[i]) = standard;
    if (!curves.any_platt) continue;
    EORANK_AT(Doubles, p[i]) =
        field(i, &CurveView::slope) * standard + field(i, &CurveView::intercept);
  }
  const auto on_piece = [&](size_t i) EORANK_INLINE_LAMBDA {
    const Piece& piece = piece_at(*curve_of[i], z[i]);
    return lesser(greater(piece.slope * (z[i] - piece.x) + piece.y, piece.low), piece.high);
  };
  for (size_t i = 0; curves.any_spline && i < n; ++i) {
    if (curve_of[i]->is_spline) p[i] = on_piece(i);
  }
  for (size_t i = 0; curves.any_platt && i < n; i += long_lanes) {
    EORANK_AT(Doubles, p[i]) = logistic(load_doubles(p + i));
  }
  if (!curves.any_isotonic) return void(std::memcpy(out, p, n * sizeof *out));
  for (size_t i = 0; i < n; ++i) {
    if (EORANK_UNLIKELY(!curve_of[i]->pieces || curve_of[i]->is_spline)) {
      out[i] = curves.any_platt ? p[i] : z[i];  // the second is the NaN of a group with no curve
      continue;
    }
    out[i] = on_piece(i);
  }
}

}  // namespace
}  // namespace eorank::detail
