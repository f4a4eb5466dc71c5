// From a probability back to a raw score. It is rough, and its callers check what it gives.
#pragma once

#include "core/input/curves.hpp"

namespace eorank::detail {

constexpr double largest_score = 1e38;  // below any padding

// About the best score whose p is still below this one.
inline double score_for(const CurveView& curve, const double* margins, double p) {
  const double toward_better = curve.falls ? -1 : 1;
  double z = toward_better * HUGE_VAL;
  if (!curve.pieces || curve.is_spline) p = p < 1 ? std::log(p / (1 - p)) : HUGE_VAL;
  if (!curve.pieces) {
    z = (p - curve.intercept) / curve.slope;
  } else {
    const Piece* const end = curve.pieces + 1 + curve.knots();
    const Piece* const piece = std::partition_point(curve.pieces, end, [&](const Piece& line) {
      return curve.falls ? line.low >= p : line.high < p;
    });
    if (piece != end && piece->slope != 0) z = piece->x + (p - piece->y) / piece->slope;
    z -= std::isfinite(z) ? toward_better * 1e-9 * (1 + std::abs(z)) : 0;  // a rise may be sheer
  }
  const double x = std::clamp(curve.centre + z * curve.scale, -largest_score, largest_score);
  if (!margins) return x;
  return std::clamp((1 + margins[0] + margins[1]) / (1 + std::exp(-x)) - margins[0], 0.0, 1.0);
}

}  // namespace eorank::detail
