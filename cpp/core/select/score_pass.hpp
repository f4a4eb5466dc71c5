// Group statistics from raw scores, without any exact p.
//
// Curves are monotone, so a group's best are found among its scores. Only its total needs every p,
// and that is summed in single precision, with a known bound on its error (input/rough_curves.hpp).
// The few survivors then get their exact p. The merge reports any decision that an error within the
// bound could change, and only such a query is summed exactly.
#pragma once

#include "core/input/source.hpp"
#include "core/select/statistics.hpp"

namespace eorank::detail {

class ScorePass {
 public:
  // As those of GroupStatistics.
  const double* totals = nullptr;
  const float* bests = nullptr;
  double total_error = 0;

  // Returns whether the result can be relied on. It cannot if a score is not finite, or is huge.
  bool read(const Source& source, const Runs& runs) {
    const Scores& scores = *source.query.scores;
    const size_t n = source.query.n, bytes = scores.values.is_float ? 4 : 8;
    runs_ = &runs;
    are_floats_ = scores.values.is_float;
    curves_ = &runs.curves(are_floats_);
    begin(bytes);
    float* const keys = keys_.reserve(runs.tile + Run::step);
    keys[runs.tile] = std::numeric_limits<float>::quiet_NaN();
    for (size_t t = 0, first = 0; first < n; ++t, first += runs.tile) {
      if (t % 64 == 63) checkpoint();
      const size_t size = std::min(runs.tile, n - first);
      const u64* const hidden = source.hidden ? source.hidden + first / 64 : nullptr;
      if (!kernels().rough_keys(scores.values + first, size, curves_->scale(), hidden, keys))
        return false;
      const size_t steep = kernels().add_runs(
          keys, &runs.by_tile[runs.tile_starts[t]], runs.tile_starts[t + 1] - runs.tile_starts[t],
          tables_, (scores.values + (first + size)).data, steep_.reserve(runs.tile));
      if (steep) add_exactly(scores, steep);
    }
    return end() && total_error <= source.call.plan.most_total_error();
  }

  // How far a best may be off, as a part of itself.
  double best_error() const { return any_cells_ ? 1 : total_error; }
  u32 most_in(size_t g) const { return runs_->sizes[g]; }
  static Floor whole() { return {no_floor, ~u32{0}}; }

  // What the group's best `quota` all reach. Errors may put close values out of order, so it leaves
  // room for those on both sides.
  Floor floor_for(size_t g, size_t quota) const {
    const size_t folded = size_t{1} << bit_width((quota + quota / 2) | 7);
    if (folded > tuning::most_stripes) return whole();
    u32 best[tuning::most_stripes + packed_padding];
    fold_values(g, folded, best);
    const float floor = as_value(bit_cast<u32>(jth_highest(best, folded, quota)));
    return {floor - static_cast<float>(3 * curves_->value_error(g, floor, are_floats_)),
            static_cast<u32>(quota)};
  }

  // As those of GroupStatistics. Unless a curve is isotonic, values sort as their p do in every
  // group.
  static size_t stripes_for(size_t k) { return size_t{1} << bit_width((k + k / 4) | 7); }
  void fold(size_t g, size_t folded, u32* out) const {
    fold_values(g, folded, out);
    for (size_t i = 0; any_cells_ && i < folded; ++i)
      out[i] = bit_cast<u32>(curves_->prob(g, as_value(out[i])));
  }

  // Lists the positions that reach the floor, and returns their number. It may stop once that is
  // past `room`, and then writes up to Run::longest more.
  size_t find(size_t g, float floor, u32* out, size_t room) const {
    const u32 first = runs_->group_starts[g];
    return kernels().find_reached(runs_->by_group.data() + first,
                                  runs_->group_starts[g + 1] - first, floor, tables_, out, room);
  }

 private:
  static constexpr float no_floor = -std::numeric_limits<float>::infinity();

  void fold_values(size_t g, size_t folded, u32* out) const {
    const Run *const first = &runs_->by_group[runs_->group_starts[g]],
                     *const last = &runs_->by_group[runs_->group_starts[g + 1] - 1];
    const size_t peaks = static_cast<size_t>(last - first + 1) * Run::step;
    if (peaks >= folded)
      return kernels().fold_values(tables_.peaks + first->number * Run::step, peaks, folded, out);
    kernels().fold_values(tables_.values + first->begin, last->begin + last->size - first->begin,
                          folded, out);
  }

  void begin(size_t bytes) {
    RoughGroup empty{};
    std::fill_n(empty.peaks, Run::step, no_floor);
    const size_t groups = runs_->sizes.size(), members = runs_->member_count();
    tables_ = {runs_->members(),
               curves_->curves(),
               groups_.reserve(groups),
               values_.reserve(members + 64),
               peaks_.reserve(runs_->by_group.size() * Run::step),
               bytes * Run::step};
    std::fill_n(tables_.groups, groups, empty);
    std::fill_n(tables_.values + members, 64, 0);
  }

  // The candidates where an isotonic curve is not flat.
  void add_exactly(const Scores& scores, size_t count) {
    double* const probs = steep_probs_.reserve(runs_->tile);
    scores.calibrate_each(steep_.data(), count, probs);
    for (size_t i = 0; i < count; ++i) groups_[scores.codes.at(steep_[i])].sums[i % 4] += probs[i];
  }

  bool end() {
    totals = totals_.reserve(runs_->sizes.size());
    bests = bests_.reserve(runs_->sizes.size());
    total_error = 0;
    any_cells_ = false;
    for (size_t g = 0; g < runs_->sizes.size(); ++g) {
      totals_[g] = bests_[g] = 0;
      if (runs_->sizes[g] == 0) continue;
      const double* const sums = groups_[g].sums;
      const double total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
      if (total == 0 || (total < RoughCurves::least_total && highest_value(g) == no_floor))
        continue;
      if (!(total >= RoughCurves::least_total)) return false;
      totals_[g] = total;
      bests_[g] = std::max(curves_->prob(g, highest_value(g)), least_plain);
      total_error =
          std::max(total_error, curves_->total_error(g, total, runs_->sizes[g], are_floats_));
      any_cells_ |= tables_.curves[g].kind == RoughCurve::isotonic;
    }

    return true;
  }

  float highest_value(size_t g) const {
    const float* const peaks = groups_[g].peaks;
    return std::max(std::max(std::max(peaks[0], peaks[1]), std::max(peaks[2], peaks[3])),
                    std::max(std::max(peaks[4], peaks[5]), std::max(peaks[6], peaks[7])));
  }

  const Runs* runs_ = nullptr;
  const RoughCurves* curves_ = nullptr;
  RoughTables tables_{};
  bool are_floats_ = false, any_cells_ = false;
  Buffer<RoughGroup> groups_;
  Buffer<float> keys_, values_, peaks_, bests_;
  Buffer<u32> steep_;
  Buffer<double> steep_probs_, totals_;
};

}  // namespace eorank::detail
