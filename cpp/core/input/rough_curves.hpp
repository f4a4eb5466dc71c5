// Curves in single precision, for rough totals, with a bound on how far those can be off.
//
// The proof follows kernels/rough.hpp. Let u = 2^-24, the most that one rounding adds to a float.
// Each factor of u below has a little more, for products of errors.
//
// Values. Platt's curve is one line, and a spline has a line on each piece. A line is kept as
// v = slope * (key - anchor) + base, where the anchor is a float at the curve's centre or at an end
// of the piece, and the base is the exact line's value there. The slope, the difference and the
// product are rounded once each, which brings 3u |v - base|. The base and the sum bring u of
// themselves. So however steep the line, v is off by at most
//
//   e(v) = 4u (|v| + |base|).
//
// Each knot is rounded up to a float, so a key falls on the piece that it truly lies on.
//
// Keys. A float score is its own key. Any other key is off by r u |key| + c u, where r = 1 and c =
// 0 for a score less a pivot, and r = 3 and c = 13 for log-odds. Since |slope * key| is at most |v|
// + |base| + |slope * anchor|, this adds r u times those three, and c u |slope|. Only here does a
// steep piece cost precision, so the pivot is put where the steepest is.
//
// Totals. With p = 1 / (1 + 2^-v), an error e in v moves p by ln 2 p (1 - p) e. Where v is
// positive, (1 - p) v < 0.5. Elsewhere |v| < log2(1 / p), and since the logarithm is concave, the
// sum of p log2(1 / p) over n candidates with a total of T is at most T log2(n / T). So these
// errors move T by at most ln 2 e(log2(n / T) + 0.5) of itself, and the best p no more, since that
// is at least T / n. The logistic function adds 8u for its formula and 8u for its roundings. A lane
// adds up 16 terms before they move to a double, which brings 15u. A v that is clamped to -100, or
// hidden, adds 2^-100, which is nothing beside the least T that is accepted.
//
// An isotonic curve. Its line leads to a cell, which holds a p only if the curve is flat over all
// of it and for e(v) on each side, so that p is off by u. The other cells' candidates get their
// exact p. The sum brings 15u.
#pragma once

#include "core/input/curves.hpp"

namespace eorank::detail {

class RoughCurves {
 public:
  static constexpr double least_total = 0x1p-30;

  // What to take from each score before it is rounded to a key: 0, or if that would cost the
  // curves much precision, a score on their steepest line.
  static double best_pivot(const CurveTable& table, size_t codes) {
    if (table.margins) return 0;
    const auto each_line = [&](auto visit) {
      for (const CurveView* const* curve = table.of; curve != table.of + codes; ++curve) {
        const CurveView& view = **curve;
        if (&view == &no_curve) continue;
        if (!view.is_spline)
          visit((view.pieces ? 1 : std::abs(view.slope)) / view.scale, view.centre);
        for (size_t i = 1; view.is_spline && i < view.knots(); ++i)
          visit(std::abs(view.pieces[i].slope) / view.scale,
                view.centre + view.pieces[i].x * view.scale);
      }
    };
    double steepest = 0, pivot = 0, without = 0, with = 0;
    each_line([&](double slope, double place) {
      if (slope > std::exchange(steepest, std::max(steepest, slope))) pivot = place;
    });
    if (!(std::abs(pivot) < RoughScale::largest_key)) return 0;
    pivot = static_cast<float>(pivot);
    each_line([&](double slope, double place) {
      without = std::max(without, slope * std::abs(place));
      with = std::max(with, slope * std::abs(place - pivot));
    });
    return without > tuning::most_unshifted + with ? pivot : 0;
  }

  void prepare(const CurveTable& table, size_t codes, double pivot) {
    scale_ = {table.margins != nullptr, pivot, {0, 0}};
    if (table.margins) std::copy_n(table.margins, 2, scale_.margins);
    curves_.assign(codes, {});
    bounds_.assign(codes, {});
    cells_.resize(codes);
    for (size_t code = 0; code < codes; ++code) {
      const CurveView& curve = *table.of[code];
      // Under a smaller scale, the exact curve might clamp its z.
      if (&curve == &no_curve || !(curve.scale > 0x1p-200)) continue;
      bounds_[code].holds = curve.is_spline ? add_spline(code, curve)
                            : curve.pieces  ? add_isotonic(code, curve)
                                            : add_platt(code, curve);
    }
  }

  // Whether floats can stand for this code's curve.
  bool serves(size_t code) const { return bounds_[code].holds; }
  // Whether such scores are their own keys.
  bool takes_as_keys(bool are_floats) const {
    return are_floats && !scale_.log_odds && scale_.pivot == 0;
  }

  const RoughScale& scale() const { return scale_; }
  const RoughCurve* curves() const { return curves_.data(); }

  // e(v), with the keys' part.
  double value_error(size_t code, double value, bool are_floats) const {
    const Bound& bound = bounds_[code];
    const double size = std::abs(value) + bound.base;
    const double error = 4.1 * u * size + bound.rest;
    return takes_as_keys(are_floats) ? error : error + key_rate() * size + bound.of_keys;
  }

  // How far a group's total may be off, as a part of itself. So may its best p, unless its
  // curve is isotonic.
  double total_error(size_t code, double total, size_t n, bool are_floats) const {
    if (curves_[code].kind == RoughCurve::isotonic) return 17 * u;
    const unsigned log_ratio =
        bit_width(static_cast<u64>(static_cast<i64>(static_cast<double>(n) / total)));
    return 0.7 * value_error(code, log_ratio + 1, are_floats) + 36 * u;
  }

  // The same for a sum of floats that may be too small to be relied on, which gives infinity.
  double checked_error(size_t code, double total, size_t n) const {
    return total >= least_total ? total_error(code, total, n, true) : HUGE_VAL;
  }

  // About the p that a value stands for.
  float prob(size_t code, float value) const {
    const RoughCurve& curve = curves_[code];
    if (curve.kind != RoughCurve::isotonic) return 1 / (1 + std::exp2(-value));
    return std::abs(curve.cells[static_cast<size_t>(std::clamp(value, 1.0f, curve.last_cell))]);
  }

 private:
  static constexpr double u = 0x1p-24, log2_e = 1.4426950408889634;
  static constexpr double narrowest = 0.25;  // range of z, so that floats can tell its cells apart

  // The terms of e(v) that do not depend on v, each the greatest over a curve's lines.
  struct Bound {
    double base = 0, of_keys = 0;
    double rest = 0x1p-80;  // for underflow, and for the exact curve's own rounding
    bool holds = false;
  };

  // A curve's value is slope * (z - x) + y.
  struct ExactLine {
    double slope, x, y;
  };

  double key_rate() const { return (scale_.log_odds ? 3.1 : 1.1) * u; }

  double key_of(const CurveView& curve, double z) const {
    return z * curve.scale + (curve.centre - scale_.pivot);
  }

  // The least float that is not below it.
  static float rounded_up(double key) {
    const auto nearest = static_cast<float>(std::clamp(key, -1e38, 1e38));
    return nearest < key ? std::nextafter(nearest, HUGE_VALF) : nearest;
  }

  // Returns whether no value on the line can overflow.
  bool set_line(size_t code, const CurveView& curve, ExactLine line, float anchor, float& slope,
                float& base) {
    const double per_key = line.slope / curve.scale, size = std::abs(per_key);
    const double at_anchor = line.y + per_key * (anchor - key_of(curve, line.x));
    if (!(size < 0x1p60 && (size == 0 || size > 0x1p-60) && std::abs(at_anchor) < 0x1p60 &&
          std::abs(anchor) < RoughScale::largest_key))
      return false;
    slope = static_cast<float>(per_key);
    base = static_cast<float>(at_anchor);
    const double reach = std::abs(anchor) + std::abs(scale_.pivot) + std::abs(curve.centre) +
                         std::abs(line.x * curve.scale);
    Bound& bound = bounds_[code];
    bound.base = std::max(bound.base, std::abs(at_anchor));
    bound.rest = std::max(bound.rest, 0x1p-48 * (std::abs(line.y) + size * reach));
    bound.of_keys = std::max(
        bound.of_keys, size * (key_rate() * std::abs(anchor) + (scale_.log_odds ? 13 * u : 0)));
    return true;
  }

  // For a curve of one line, which must not be level.
  bool set_only_line(size_t code, const CurveView& curve, ExactLine line) {
    RoughCurve& rough = curves_[code];
    rough.anchors[0] = rounded_up(key_of(curve, line.x));
    return line.slope != 0 &&
           set_line(code, curve, line, rough.anchors[0], rough.slopes[0][0], rough.bases[0][0]);
  }

  bool add_platt(size_t code, const CurveView& curve) {
    curves_[code].kind = RoughCurve::platt;
    return set_only_line(code, curve, {curve.slope * log2_e, 0, curve.intercept * log2_e});
  }

  // One with fewer pieces repeats its last knot and its last line.
  bool add_spline(size_t code, const CurveView& curve) {
    const size_t count = curve.knots() - 1;
    if (count == 0 || count > RoughCurve::most_pieces) return false;
    const Piece* const pieces = curve.pieces + 1;
    const auto knot_after = [&](size_t piece) {
      return rounded_up(key_of(curve, pieces[std::min(piece + 1, count - 1)].x));
    };
    RoughCurve& rough = curves_[code];
    rough.kind = RoughCurve::spline;
    rough.lower_quarter = knot_after(1);
    rough.middle = knot_after(3);
    rough.upper_quarter = knot_after(5);
    for (size_t i = 0; i < RoughCurve::most_pieces; ++i) {
      const Piece& piece = pieces[std::min(i, count - 1)];
      const size_t pair = i / 2, side = i % 2;
      rough.anchors[pair] = knot_after(2 * pair);
      if (!set_line(code, curve, {piece.slope * log2_e, piece.x, piece.y * log2_e},
                    rough.anchors[pair], rough.slopes[side][pair], rough.bases[side][pair]))
        return false;
    }
    return true;
  }

  bool add_isotonic(size_t code, const CurveView& curve) {
    std::vector<const Piece*> rises;  // or falls; from the worst z to the best
    for (const Piece* piece = curve.pieces; piece->x < HUGE_VAL; ++piece) {
      if (piece->low < piece->high) rises.push_back(piece);
    }
    if (rises.empty()) return false;
    const size_t count =
        std::min(2 * tuning::rough_cells_per_knot * rises.size(), tuning::most_cells) + 5;
    const double low = rises.front()->x, high = std::max(rises.back()[1].x, low + narrowest);
    // Two flat cells lie beyond each end, and the outer one of them takes all values past it.
    const double slope = (curve.falls ? -1 : 1) * static_cast<double>(count - 5) / (high - low);
    const double worst = curve.falls ? high : low;
    if (!set_only_line(code, curve, {slope, worst, 3})) return false;
    const double error = value_error(code, static_cast<double>(count), false) +
                         0x1p-50 * std::abs(slope) * (std::abs(low) + std::abs(high));
    if (!(error < 0.5)) return false;
    if (curve.falls) std::reverse(rises.begin(), rises.end());

    std::vector<float>& cells = cells_[code];
    cells.assign(1, 0);
    const auto fill_to = [&](size_t end, double p, bool flat) {
      const auto rounded = static_cast<float>(std::max(p, 0x1p-100));
      cells.resize(std::max(cells.size(), end), flat && p == 0         ? 0
                                                : flat && p > 0x1p-100 ? rounded
                                                                       : -rounded);
    };
    for (const Piece* piece : rises) {
      const double a = slope * (piece[0].x - worst) + 3, b = slope * (piece[1].x - worst) + 3;
      fill_to(static_cast<size_t>(std::min(a, b) - error), piece->low, true);
      fill_to(static_cast<size_t>(std::max(a, b) + error) + 1, piece->high, false);
    }
    fill_to(count, rises.back()->high, true);
    curves_[code].kind = RoughCurve::isotonic;
    curves_[code].cells = cells.data();
    curves_[code].last_cell = static_cast<float>(count - 1);
    return true;
  }

  RoughScale scale_{};
  std::vector<RoughCurve> curves_;
  std::vector<Bound> bounds_;
  std::vector<std::vector<float>> cells_;
};

}  // namespace eorank::detail
