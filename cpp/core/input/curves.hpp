// Calibration curves: checked, copied, and matched with labels. Once prepared they are only read.
#pragma once

#include <cmath>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "core/input/by_label.hpp"
#include "core/input/groups.hpp"

namespace eorank::detail {

inline bool is_padding(double score) {
  return std::abs(score) >= lowest_padding && std::abs(score) <= highest_padding;
}

class PreparedCurve {
 public:
  PreparedCurve(const Curve& given, size_t number)
      : view_{given.centre, given.scale, given.slope, given.intercept} {
    const auto require = [=](bool holds, const char* rule) {
      if (!holds) throw std::invalid_argument("curve " + std::to_string(number) + " must " + rule);
    };
    require(std::isfinite(given.centre) && std::isfinite(given.scale) && given.scale > 0,
            "have a finite centre, and a finite scale above 0");
    if (given.kind == Curve::Kind::platt) {
      require(std::isfinite(given.slope) && std::isfinite(given.intercept),
              "have a finite slope and intercept");
      view_.falls = given.slope < 0;
      return;
    }
    require(given.knots > 0 && given.knots <= max_candidates && given.x && given.y, "have knots");
    const std::vector<double> x(given.x, given.x + given.knots), y(given.y, given.y + given.knots);
    for (size_t i = 0; i < x.size(); ++i) {
      require(std::isfinite(x[i]) && std::isfinite(y[i]) && (i == 0 || x[i - 1] < x[i]),
              "have finite knots, whose x rise");
      // A steeper line is held to the steepest. After a small rise that shows only in a z within
      // 1e-280 of the knots, and a fit to subnormal scores can give such a line.
      require(i == 0 || std::abs(y[i] - y[i - 1]) <= 1e6 ||
                  std::isfinite(slope_of(x[i - 1], y[i - 1], x[i], y[i])),
              "not be so steep between two knots that its slope overflows");
    }
    view_.is_spline = given.kind == Curve::Kind::spline;
    view_.slope = view_.intercept = 0;
    view_.falls = y.back() < y.front();
    monotone_ =
        view_.falls ? std::is_sorted(y.rbegin(), y.rend()) : std::is_sorted(y.begin(), y.end());
    make_pieces(x, y);
    make_cells(x);
  }
  PreparedCurve(PreparedCurve&&) = default;  // a copy would point into the original

  const CurveView& view() const { return view_; }
  bool is_monotone() const { return monotone_; }

 private:
  // The difference of two finite numbers can overflow, but not that of their halves.
  static double slope_of(double x0, double y0, double x1, double y1) {
    if (std::isfinite(x1 - x0) && std::isfinite(y1 - y0)) return (y1 - y0) / (x1 - x0);
    return (y1 / 2 - y0 / 2) / (x1 / 2 - x0 / 2);
  }

  void make_pieces(const std::vector<double>& x, const std::vector<double>& y) {
    constexpr double steepest = std::numeric_limits<double>::max();
    const auto add = [&](size_t from, size_t to) {
      const double slope =
          from == to ? 0
                     : std::clamp(slope_of(x[from], y[from], x[to], y[to]), -steepest, steepest);
      const auto as_value = [&](double height) {
        return view_.is_spline ? height : std::clamp(height, 0.0, 1.0);
      };
      pieces_.push_back({x[from], y[from], slope, as_value(std::min(y[from], y[to])),
                         as_value(std::max(y[from], y[to]))});
    };
    add(0, 0);
    for (size_t i = 0; i < x.size(); ++i) add(i, std::min(i + 1, x.size() - 1));
    if (view_.is_spline) {  // whose outer lines go on
      Piece &first = pieces_.front(), &last = pieces_.back();
      first.slope = pieces_[1].slope;
      last.slope = pieces_[x.size() - 1].slope;
      if (first.slope != 0)
        (first.slope > 0 ? first.low : first.high) = std::copysign(HUGE_VAL, -first.slope);
      if (last.slope != 0)
        (last.slope > 0 ? last.high : last.low) = std::copysign(HUGE_VAL, last.slope);
    }
    pieces_.push_back({HUGE_VAL, 0, 0, 0, 0});
    view_.pieces = pieces_.data();
  }

  // The first and the last step reach out to the extremes of the training, so cells leave them out.
  void make_cells(const std::vector<double>& x) {
    const size_t cells = std::min(tuning::search_cells_per_knot * x.size(), tuning::most_cells);
    const size_t outer = x.size() > 3;
    view_.origin = x[outer];
    view_.last_cell = static_cast<double>(cells - 1);
    view_.density = std::min(view_.last_cell / (x[x.size() - 1 - outer] - x[outer]), 1e100);
    first_piece_.assign(cells + 1, 0);
    for (const double knot : x) ++first_piece_[view_.cell_of(knot) + 1];
    for (size_t cell = 0; cell < cells; ++cell) first_piece_[cell + 1] += first_piece_[cell];
    view_.first_piece = first_piece_.data();
  }

  CurveView view_;
  bool monotone_ = true;
  std::vector<Piece> pieces_;
  std::vector<u32> first_piece_;
};

// A calibrator's curves.
struct PreparedCurves {
  explicit PreparedCurves(const Curves& given) {
    if (given.margins) margins.assign(given.margins, given.margins + 2);
    for (const double margin : margins) {
      if (!(margin > 0 && margin < 1))
        throw std::invalid_argument("the curves' margins must lie strictly between 0 and 1");
    }
    for (size_t i = 0; i < given.count; ++i) {
      const PreparedCurve& curve = curves.emplace_back(given.values[i], i);
      (curve.view().is_spline ? any_spline : curve.view().pieces ? any_isotonic : any_platt) = true;
      monotone &= curve.is_monotone();
    }
  }

  std::vector<PreparedCurve> curves;
  std::vector<double> margins;  // none, or two
  bool any_platt = false, any_isotonic = false, any_spline = false, monotone = true;
};

// The curve of a group that has none. Every score gets NaN from it.
inline constexpr CurveView no_curve{std::numeric_limits<double>::quiet_NaN(), 1, 1, 0};

// Which curve each label takes.
class GroupCurves {
 public:
  // Label i takes curve i.
  explicit GroupCurves(const Curves& given)
      : GroupCurves(std::make_shared<PreparedCurves>(given), in_order(given.count), -1) {}

  GroupCurves(std::shared_ptr<const PreparedCurves> curves, const Numbers& numbers, i64 fallback)
      : all_(std::move(curves)), by_label_(numbers, fallback, [&](i64 number) {
          return number < 0 ? &no_curve : &all_->curves.at(static_cast<size_t>(number)).view();
        }) {}

  const PreparedCurves& all() const { return *all_; }
  const CurveView* of(i64 label) const { return by_label_.of(label); }

  // Among them all, for a label that has one.
  size_t number_of(i64 label) const {
    const auto is_before = [&](const PreparedCurve& curve) { return &curve.view() < of(label); };
    return static_cast<size_t>(
        std::partition_point(all_->curves.begin(), all_->curves.end(), is_before) -
        all_->curves.begin());
  }

  // For these codes. It points into `room`.
  CurveTable table(const Codes& codes, std::vector<const CurveView*>& room) const {
    room.resize(codes.count);
    for (size_t code = 0; code < codes.count; ++code) room[code] = of(codes.label(code));
    return {room.data(),
            all_->margins.empty() ? nullptr : all_->margins.data(),
            all_->any_platt || all_->any_spline || !all_->any_isotonic,
            all_->any_isotonic,
            true,
            all_->any_spline};
  }

 private:
  std::shared_ptr<const PreparedCurves> all_;
  ByLabel<const CurveView*> by_label_;
};

// One query's raw scores, by their positions in it.
struct Scores {
  Probs values;
  Codes codes;
  CurveTable curves;

  // The p of those from `begin` to `end`, or NaN where a score is refused.
  void calibrate(size_t begin, size_t end, double* out) const {
    in_blocks(begin, end, [&](size_t from, size_t size) {
      u32 room[block_size];
      kernels().apply_curves(values + from, codes.read(from, size, room), size, curves,
                             out + (from - begin));
    });
  }

  // The same for those at n positions.
  void calibrate_each(const u32* positions, size_t n, double* out) const {
    in_blocks(0, n, [&](size_t from, size_t size) {
      u32 block_codes[block_size];
      with_reals(values, [&](const auto* given) {
        for (size_t i = 0; i < size; ++i) {
          out[from + i] = given[positions[from + i]];
          block_codes[i] = codes.at(positions[from + i]);
        }
      });
      kernels().apply_curves(out + from, block_codes, size, curves, out + from);
    });
  }

  // Whether lower scores are the better ones in this candidate's group.
  bool falls_at(u32 position) const {
    u32 code;
    return curves.of[*codes.read(position, 1, &code)]->falls;
  }

  // Within a group, the higher key is the better score.
  u64 key(u32 position, bool falls) const {
    const u64 bits = bit_cast<u64>(0.0 + (falls ? -values[position] : values[position]));
    return bits & sign_bit ? ~bits : bits | sign_bit;
  }
};

}  // namespace eorank::detail
