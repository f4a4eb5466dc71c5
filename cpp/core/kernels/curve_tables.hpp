// Calibration curves as the kernels read them. input/ builds these tables.
#pragma once

#include "core/runtime/bits.hpp"

namespace eorank::detail {

// Libraries such as faiss pad with the largest float, or its negative. This takes in 3.4e38 too.
constexpr double lowest_padding = 3.39e38, highest_padding = 3.41e38;

// A curve from one knot to the next. Its p, or a spline's log-odds, stay from `low` to `high`.
struct Piece {
  double x, y, slope, low, high;
};

struct CurveView {
  double centre, scale, slope, intercept;
  // Null for Platt's. The first lies before every knot, and one at infinity follows the last.
  const Piece* pieces = nullptr;
  // The knots' range is cut into equal cells. For each, the first piece that a z in it can lie on.
  const u32* first_piece = nullptr;
  double origin = 0, density = 0, last_cell = 0;
  bool falls = false, is_spline = false;

  EORANK_INLINE size_t knots() const { return first_piece[static_cast<size_t>(last_cell) + 1]; }

  // Never falls as z rises.
  EORANK_INLINE size_t cell_of(double z) const {
    const double cell = (z - origin) * density, low = cell > 0 ? cell : 0;
    return static_cast<size_t>(static_cast<i64>(low < last_cell ? low : last_cell));
  }
};

struct CurveTable {
  const CurveView* const* of;  // each code
  const double* margins;       // null unless scores are probabilities
  bool any_platt, any_isotonic, refuses_padding;
  bool any_spline = false;
};

// How a rough sum turns a score into a key: its log-odds, or its distance from a pivot.
struct RoughScale {
  static constexpr float largest_key = 0x1p60f;

  bool log_odds;
  double pivot, margins[2];
};

// A key's value lies on a line, slope * (key - anchor) + base, and the higher value is the better.
// It is the log-odds of p, to base 2. But under an isotonic curve it is a place among `cells`, each
// of which holds its p, or if the curve is not flat there, minus a guess at it.
//
// Only a spline has more lines than the first. Its pieces form four pairs, which three of its knots
// tell apart. The knot within a pair is the anchor of both its lines, the left and the right.
struct RoughCurve {
  static constexpr size_t most_pieces = 8, pairs = most_pieces / 2;
  enum Kind { platt, spline, isotonic };

  Kind kind;
  float lower_quarter, middle, upper_quarter;
  float anchors[pairs], slopes[2][pairs], bases[2][pairs];
  float last_cell;
  const float* cells;
};

// Some members of one group, all in one tile of the input.
struct Run {
  static constexpr size_t step = 8, longest = 16 * step;

  u32 code, first;  // the second is where the tile starts
  u32 begin, size;  // among all members; multiples of `step`
  u32 number;       // among all runs, which like the members go group by group
};

struct RoughGroup {
  double sums[Run::step / 2];
  float peaks[Run::step];  // the highest value in each lane
};

struct RoughTables {
  const std::uint16_t* members;  // by their places in their tiles
  const RoughCurve* curves;      // for each code
  RoughGroup* groups;            // for each code
  float* values;                 // for each member, with 64 to spare; NaN if it is hidden
  float* peaks;                  // a step of them for each run
  size_t bytes_in_step;          // of the input
};

}  // namespace eorank::detail
