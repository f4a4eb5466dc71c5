// Ranks a run of a batch's short queries together. Each is sorted alone, and then they are merged
// side by side: see kernels/lanes.hpp.
#pragma once

#include "core/plan/call.hpp"

#include "core/sort/short.hpp"

namespace eorank::detail {

class LaneMerge {
 public:
  explicit LaneMerge(const Call& call) : call_(call) {}

  // Takes neighbouring queries. Returns a bit for each that it has ranked.
  u64 rank(const Slice* queries, size_t count) {
    const Plan& plan = call_.plan;
    const size_t total = queries[count - 1].probs + queries[count - 1].size - queries->probs;
    if (!plan.tries_lanes(count, total, call_.options.k)) return 0;
    if (resting_) {
      --resting_;
      return 0;
    }
    const u32* const codes = hold_codes(queries, total);
    const size_t mean = total / count;
    if (!plan.merges_in_lanes({mean, std::min(mean, call_.options.k), groups_}, call_.runs())) {
      rest();
      return 0;
    }
    probs_ = call_.curves ? calibrate(queries, codes, total) : call_.probs + queries->probs;

    u32 by_length[tuning::most_at_once + packed_padding];
    for (u32 i = 0; i < count; ++i) by_length[i] = static_cast<u32>(queries[i].size) << 8 | i;
    const bool even = std::all_of(queries, queries + count,
                                  [=](const Slice& query) { return query.size == queries->size; });
    if (!even) kernels().sort_packed(by_length, count, by_length);
    begin_run(codes, total, by_length[count - 1] >> 8, even);

    u64 ranked = 0;
    size_t tried = 0;
    for (const u32* set = by_length; set + Lanes::count <= by_length + count; set += Lanes::count) {
      const size_t longest = set[Lanes::count - 1] >> 8;
      if (!Plan::fills_lanes(set[Lanes::count / 2] >> 8, longest)) continue;
      sort(queries, set, codes, longest);
      const unsigned doubts = kernels().merge_lanes(lanes_);
      for (size_t lane = 0; lane < Lanes::count; ++lane) {
        const size_t place = set[lane] & 255;
        const bool sure =
            !(doubts >> lane & 1) && (!lanes_.plain || turn_dial(queries[place], lane, total));
        ranked |= u64{sure} << place;
      }
      tried += Lanes::count;
    }
    if (plan.uses(Feature::sums)) report_sums(queries, ranked);
    note(Path::lane_merge, count_ones(ranked));
    note(Turn::lane_in_doubt, tried - count_ones(ranked));
    if (2 * count_ones(ranked) < tried) rest();
    return ranked;
  }

 private:
  // Input that does not suit the lanes, such as one full of ties, skips them for a while.
  void rest() { resting_ = tuning::runs_of_rest; }

  // Only a Ranker asks for them, whose labels are its codes.
  void report_sums(const Slice* queries, u64 ranked) const {
    with_reals(probs_, [&](const auto* all_probs) {
      for (; ranked; ranked &= ranked - 1) {
        const Slice& query = queries[trailing_zeros(ranked)];
        const auto* const probs = all_probs + (query.probs - queries->probs);
        const u32* const labels = static_cast<const u32*>(call_.labels.data) + query.labels;
        double* const sums = call_.sums_of(query.number);
        for (size_t i = 0; i < query.size; ++i) sums[labels[i]] += probs[i];
      }
    });
  }

  const u32* hold_codes(const Slice* queries, size_t total) {
    const Catalogue* const shared = call_.catalogue;
    const Codes codes =
        (shared ? shared->groups() : run_groups_.hold(call_.labels + queries->labels, total))
            .codes();
    groups_ = codes.count;
    if (!shared) return codes.held;
    if (total > repeated_size_) {
      u32* const repeated = repeated_.reserve(repeated_size_ = total);
      for (size_t at = 0; at < total; at += queries->size) {
        std::copy_n(codes.held, queries->size, repeated + at);
      }
    }
    return repeated_.data();
  }

  Probs calibrate(const Slice* queries, const u32* codes, size_t total) {
    double* const probs = calibrated_.reserve(total);
    call_.scores(call_.probs + queries->probs, {groups_, codes, &run_groups_}, curve_of_)
        .calibrate(0, total, probs);
    return probs;
  }

  void begin_run(const u32* codes, size_t total, size_t longest, bool even) {
    const Probs probs = probs_;
    // Keys that are packed together are not sorted again where they tie. That is left to doubt.
    together_ = tuning::packs_together(total, longest);
    // One more list holds the padding of the shorter lanes.
    layout_ = {
        list_bits_for(groups_ + !even),
        PackedKeys::bits_for(together_ ? total : std::min(longest, tuning::longest_in_lanes))};
    if (longest >= tuning::shortest_to_fit) {
      with_reals(probs, [&](const auto* values) { fit_range(values, total, layout_); });
    }
    if (together_) {
      pack_checked(probs, codes, total, layout_, unsorted_.reserve(total + packed_padding));
    }
    lanes_.list_bits = layout_.list_bits;
    lanes_.position_bits = layout_.position_bits;
    lanes_.probs = probs.data;
    lanes_.is_float = probs.is_float;
    lanes_.two_groups = groups_ <= 2;
    EORANK_ASSERT(lanes_.two_groups || call_.plan.weighs_lowest(groups_));
    lanes_.shuffles = call_.curves || call_.draws(0).shuffled();
    next_run_ = total;
  }

  // `set` holds each lane's length above its place in the run.
  void sort(const Slice* queries, const u32* set, const u32* codes, size_t longest) {
    const size_t stride = (longest + 63) / 64 * 64 + packed_padding + 8;
    const Probs all_probs = probs_;
    u32* const in_order = packed_.reserve(Lanes::count * stride);
    u32 highest = 0;
    lanes_.ahead =
        ahead_of(call_.probs + queries->probs, call_.labels + queries->labels, next_run_);
    for (size_t lane = 0; lane < Lanes::count; ++lane) {
      const Slice& query = queries[set[lane] & 255];
      const size_t n = query.size, start = query.probs - queries->probs;
      const size_t from = together_ || n == 0 ? 0 : start;
      const Probs probs = all_probs + from;
      u32* const lane_keys = in_order + lane * stride;
      if (together_) {
        kernels().sort_packed(unsorted_.data() + start, n, lane_keys);
      } else if (n) {
        PackedKeys packed(lane_keys, n, size_t{1} << layout_.position_bits);
        pack_checked(probs, codes + start, n, layout_, lane_keys);
        packed.sort();
        with_reals(probs, [&](const auto* values) { settle_by_probability(values, packed); });
      }
      next_run_ += n;
      if (n) highest = std::max(highest, lane_keys[n - 1]);
      lanes_.start[lane] = static_cast<u32>(from);
      lanes_.offset[lane] = query.first_index - static_cast<i64>(together_ ? start : 0);
      const size_t count = std::min(n, call_.options.k), fair = call_.strength.fair_picks(count);
      lanes_.wanted[lane] = static_cast<u32>(fair);
      lanes_.out[lane] = query.out + (count - fair);
      lanes_.points[lane] = call_.is_random() ? 1 - call_.draws(query.number).draw(1) : 0.5;
    }
    const unsigned shift = 32 - layout_.list_bits;
    const u32 groups = (highest >> shift) + 1;
    lanes_.padding = set[0] >> 8 < longest ? groups << shift : ~0u;
    for (size_t lane = 0; set[lane] >> 8 < longest; ++lane) {
      std::fill(in_order + lane * stride + (set[lane] >> 8), in_order + lane * stride + longest,
                lanes_.padding);
    }
    lanes_.rows = longest;
    lanes_.groups = groups;
    lanes_.packed = in_order;
    lanes_.stride = stride;
    lanes_.plain = call_.strength.is_full() ? nullptr : plain_.reserve(Lanes::count * stride);
    lanes_.plain_picks = std::min(longest, call_.options.k);
    lanes_.scratch = scratch_.reserve(Lanes::scratch_for(longest));
  }

  // Positions count from the run's start if its keys were packed together.
  bool turn_dial(const Slice& query, size_t lane, size_t total) {
    const size_t count = std::min(query.size, call_.options.k);
    return dial_.run(call_.strength, lanes_.plain + lane * lanes_.stride, count,
                     together_ ? total : query.size, lanes_.offset[lane], query.out, count);
  }

  const Call& call_;
  size_t groups_ = 0, resting_ = 0, repeated_size_ = 0;
  size_t next_run_ = 0;  // where to prefetch from, counted from this run's start
  KeyLayout layout_{};
  bool together_ = false;
  PreparedGroups run_groups_;
  Probs probs_ = call_.probs;  // of this run
  std::vector<const CurveView*> curve_of_;
  Buffer<double> calibrated_;
  Lanes lanes_{};
  Buffer<u32> repeated_, unsorted_, packed_, plain_;
  Dial dial_;
  Buffer<u64> scratch_;
};

}  // namespace eorank::detail
