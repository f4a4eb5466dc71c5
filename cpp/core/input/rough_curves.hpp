// Curves in single precision, for the score pass, with a bound on how far that can be off.
//
// The proof follows kernels/rough.hpp. Let u = 2^-24, the most that one rounding adds to a float.
//
// Keys. A raw score's key is off by u |key|. For log-odds, the ratio is off by 7u of itself, the
// logarithm of its leading bits by 5u, and adding the exponent's part brings 3u |key|.
//
// Values. In v = key * slope + offset, the slope, the offset, the product and the sum are rounded
// once each, and |key * slope| <= |v| + |offset|. So v is off by at most
//
//   e(v) = a (|v| + |offset|) + 12u |slope|,   with a = 6u for log-odds,
//
// and for raw scores by the first term with a = 4u. Each a below has one u more, for products of
// errors and for the exact curve's own rounding.
//
// Platt's curve. There p = 1 / (1 + 2^-v), so an error e in v moves p by ln 2 p (1 - p) e. Where v
// is positive, (1 - p) v < 0.5. Elsewhere |v| < log2(1 / p), and since the logarithm is concave,
// the sum of p log2(1 / p) over n candidates with a total of T is at most T log2(n / T). So these
// errors move T by at most ln 2 e(log2(n / T) + 0.5) of itself, and the best p no more, since that
// is at least T / n. The logistic function adds 8u for its formula and 8u for its roundings. A lane
// adds up 16 terms before they move to a double, which brings 15u. A v that is clamped to -100, or
// hidden, adds 2^-100, which is nothing beside the least T that is accepted.
//
// A spline. Its v is a constant c plus a term for each of up to 8 pieces: the slope times the key,
// held within the piece. Let B be |c| plus each piece's |slope| times its furthest knot. At most
// one term is past its part of B, so no term or partial sum is past |v| + 2B. The key's error then
// brings 3u (|v| + 2B) + 12u |slope|, the knots' rounding 2uB, that of the slopes and the products
// 2u (|v| + 3B), the eight sums 8u (|v| + 2B), and c's own uB. So e(v) = 14u |v| + 32u B + 13u
// |slope| for its steepest slope, and the rest is as for Platt's curve.
//
// An isotonic curve. A cell holds a p only if the curve is flat over all of it and for e(v) on each
// side, so that p is off by u. The other cells' candidates get their exact p. The sum brings 15u.
#pragma once

#include "core/input/curves.hpp"

namespace eorank::detail {

class RoughCurves {
 public:
  static constexpr double least_total = 0x1p-30;

  // Takes the curves of the codes that have members. Returns whether floats can stand for them all.
  bool prepare(const CurveTable& table, const std::vector<u32>& sizes) {
    const size_t first = static_cast<size_t>(
        std::find_if(sizes.begin(), sizes.end(), [](u32 size) { return size > 0; }) -
        sizes.begin());
    scale_ = {table.margins != nullptr, 0, {0, 0}};
    if (table.margins) std::copy_n(table.margins, 2, scale_.margins);
    if (!table.margins) scale_.pivot = table.of[first]->centre;
    if (!(std::abs(scale_.pivot) < RoughScale::largest_key)) return false;
    scale_.pivot = static_cast<float>(scale_.pivot);
    rate_ = (table.any_spline ? 14 : scale_.log_odds ? 7 : 5) * u;
    pieces_.resize(table.any_spline ? sizes.size() * RoughPiece::most : 0);
    curves_.resize(sizes.size());
    errors_.resize(sizes.size());
    cells_.resize(sizes.size());
    for (size_t code = 0; code < sizes.size(); ++code) {
      const CurveView& curve = *table.of[code];
      if (sizes[code] && !(curve.is_spline ? add_spline(code, curve)
                           : curve.pieces  ? add_isotonic(code, curve)
                                           : add_platt(code, curve)))
        return false;
    }
    return true;
  }

  const RoughScale& scale() const { return scale_; }
  const RoughCurve* curves() const { return curves_.data(); }

  // e(v).
  double value_error(size_t code, double value) const {
    return rate_ * std::abs(value) + errors_[code];
  }

  // How far a group's total may be off, as a part of itself. So may its best p, unless its
  // curve is isotonic.
  double total_error(size_t code, double total, size_t n) const {
    if (curves_[code].cells) return 17 * u;
    const unsigned log_ratio =
        bit_width(static_cast<u64>(static_cast<i64>(static_cast<double>(n) / total)));
    return 0.7 * value_error(code, log_ratio + 1) + 36 * u;
  }

  // About the p that a value stands for.
  float prob(size_t code, float value) const {
    const RoughCurve& curve = curves_[code];
    if (!curve.cells) return 1 / (1 + std::exp2(-value));
    return std::abs(curve.cells[static_cast<size_t>(std::clamp(value, 1.0f, curve.last_cell))]);
  }

 private:
  static constexpr double u = 0x1p-24, log2_e = 1.4426950408889634;
  static constexpr double narrowest = 0.25;  // range of z, so that floats can tell its cells apart

  // Makes a code's value slope * z + intercept. Returns whether no value can overflow.
  bool set_line(size_t code, const CurveView& curve, double slope, double intercept) {
    const double per_key = slope / curve.scale, shift = per_key * (scale_.pivot - curve.centre);
    const double offset = intercept + shift, size = std::abs(per_key);
    if (!(size > 0x1p-60 && size < 0x1p60 && std::abs(offset) < 0x1p60)) return false;
    if (!(curve.scale > 0x1p-200)) return false;  // or else the exact curve might clamp its z
    curves_[code] = {static_cast<float>(per_key), static_cast<float>(offset), 0, nullptr};
    errors_[code] = rate_ * std::abs(offset) + (scale_.log_odds ? 13 * u * size : 0x1p-80) +
                    0x1p-50 * (std::abs(intercept) + std::abs(shift));
    return true;
  }

  bool add_platt(size_t code, const CurveView& curve) {
    return set_line(code, curve, curve.slope * log2_e, curve.intercept * log2_e);
  }

  bool add_spline(size_t code, const CurveView& curve) {
    const size_t count = curve.knots() - 1;
    if (count == 0 || count > RoughPiece::most || !(curve.scale > 0x1p-200)) return false;
    const auto key_of = [&](const Piece& piece) {
      return piece.x * curve.scale + (curve.centre - scale_.pivot);
    };
    RoughPiece* const pieces = &pieces_[code * RoughPiece::most];
    double offset = curve.pieces[1].y * log2_e, bound = 0, steepest = 0, rise = std::abs(offset);
    for (size_t i = 0; i < count; ++i) {
      const Piece* const piece = curve.pieces + i + 1;
      const double slope = piece->slope * log2_e / curve.scale, low = key_of(piece[0]),
                   high = key_of(piece[1]);
      const double furthest = std::max(std::abs(low), std::abs(high));
      if (!(furthest < 0x1p60 && std::abs(slope) < 0x1p60 &&
            (slope == 0 || std::abs(slope) > 0x1p-60)))
        return false;
      pieces[i] = {i == 0 ? -HUGE_VALF : static_cast<float>(low),
                   i + 1 == count ? HUGE_VALF : static_cast<float>(high),
                   static_cast<float>(slope)};
      offset -= slope * low;
      bound += std::abs(slope) * furthest;
      steepest = std::max(steepest, std::abs(slope));
      rise += std::abs(slope) * (std::abs(curve.centre - scale_.pivot) + furthest);
    }
    if (!(std::abs(offset) < 0x1p60)) return false;
    curves_[code] = {0, static_cast<float>(offset), 0, nullptr, pieces, count};
    errors_[code] = 32 * u * (bound + std::abs(offset)) +
                    (scale_.log_odds ? 13 * u * steepest : 0x1p-80) + 0x1p-48 * rise;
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
    const double intercept = 3 - slope * (curve.falls ? high : low);
    if (!set_line(code, curve, slope, intercept)) return false;
    const double error = value_error(code, static_cast<double>(count)) +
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
      const double a = slope * piece[0].x + intercept, b = slope * piece[1].x + intercept;
      fill_to(static_cast<size_t>(std::min(a, b) - error), piece->low, true);
      fill_to(static_cast<size_t>(std::max(a, b) + error) + 1, piece->high, false);
    }
    fill_to(count, rises.back()->high, true);
    curves_[code].cells = cells.data();
    curves_[code].last_cell = static_cast<float>(count - 1);
    return true;
  }

  RoughScale scale_{};
  double rate_ = 0;             // a
  std::vector<double> errors_;  // for each code, e(0)
  std::vector<RoughCurve> curves_;
  std::vector<RoughPiece> pieces_;
  std::vector<std::vector<float>> cells_;
};

}  // namespace eorank::detail
