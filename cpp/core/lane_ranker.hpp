// Ranks a run of a batch's short queries together. Each is sorted alone, and
// then they are merged side by side: see kernels/lanes.hpp.
#pragma once

#include <bitset>

#include "core/call.hpp"
#include "core/select/sieve.hpp"
#include "core/sort/sort_short.hpp"

namespace eorank::detail {

class LaneRanker {
 public:
  static constexpr unsigned every_lane = (1u << Lanes::count) - 1;
  // Beyond this length, too many queries hold a decision that is close enough to be in doubt.
  static constexpr size_t longest_query = 2048;

  explicit LaneRanker(const Call& call) : call_(call) {}

  // Takes `Lanes::count` neighbouring queries. Returns a bit for each that it has not ranked.
  unsigned rank(const Slice* queries) {
    const Options& options = call_.options;
    if (options.k == 0 || options.totals.values || call_.screens()) return every_lane;
    if (resting_) return --resting_, every_lane;
    size_t total = 0, longest = 0;
    for (const Slice* query = queries; query != queries + Lanes::count; ++query) {
      total += query->size;
      longest = std::max(longest, query->size);
    }
    // Every lane costs as much as the longest.
    if (longest > longest_query || 2 * total <= longest * Lanes::count) return every_lane;
    const u32* const codes = hold_codes(queries, total);
    if (!pays(total / Lanes::count, codes_.count())) return rest(), every_lane;

    sort(queries, codes, total, longest);
    const unsigned doubts = kernels().merge_lanes(lanes_);
    if (2 * std::bitset<Lanes::count>(doubts).count() > Lanes::count) rest();
    return doubts;
  }

 private:
  // Up to this many candidates, the words of all lanes are made in one go, and ties are left to
  // doubt.
  static constexpr size_t most_together = 512;

  // With two groups, all three methods are one kind of merge.
  bool pays(size_t n, size_t groups) const {
    const size_t k = call_.options.k;
    return groups <= (call_.options.method == Method::greedy ? Lanes::most_groups : 2) &&
           !(k < n && Sieve::beats_lanes(n, k, groups));
  }

  // Input that does not suit the lanes, such as one full of ties, skips them for a while.
  void rest() { resting_ = 32; }

  const u32* hold_codes(const Slice* queries, size_t total) {
    const Labels labels = call_.labels + queries->labels;
    if (queries[1].labels == queries->labels + queries->size)
      return codes_.hold(labels, total, true);
    if (!repeated_.data()) {  // rows that share their labels
      const u32* const codes = codes_.hold(labels, queries->size, true);
      u32* const repeated = repeated_.reserve(total);
      for (size_t at = 0; at < total; at += queries->size)
        std::copy_n(codes, queries->size, repeated + at);
    }
    return repeated_.data();
  }

  void sort(const Slice* queries, const u32* codes, size_t total, size_t longest) {
    const bool together = total <= most_together;
    const size_t positions = together ? total : longest,
                 stride = (longest + 63) / 64 * 64 + word_padding + 8;
    const bool uneven = total < longest * Lanes::count;  // then one more list holds the padding
    WordLayout layout{list_bits_for(codes_.count() + uneven), Words::bits_for(positions)};
    const Probs all_probs = call_.probs + queries->probs;
    u32* const sorted = words_.reserve(Lanes::count * stride);
    u32 unsorted[most_together + word_padding], highest = 0;
    if (longest >= shortest_to_fit) {
      with_reals(all_probs, [&](const auto* probs) { fit_range(probs, total, layout); });
    }
    if (together) make_list_words(all_probs, codes, total, layout, unsorted);

    for (size_t lane = 0; lane < Lanes::count; ++lane) {
      const Slice& query = queries[lane];
      const size_t n = query.size, start = query.probs - queries->probs;
      const Probs probs = together || n == 0 ? all_probs : all_probs + start;
      u32* const own = sorted + lane * stride;
      if (together) {
        kernels().sort_words(unsorted + start, n, own);
      } else if (n) {
        Words words(own, n, positions);
        make_list_words(probs, codes + start, n, layout, own);
        words.sort();
        with_reals(probs, [&](const auto* values) { settle_by_probability(values, words); });
      }
      if (n) highest = std::max(highest, own[n - 1]);
      lanes_.probs[lane] = probs.data;
      lanes_.offset[lane] = query.first_index - static_cast<i64>(together ? start : 0);
      lanes_.wanted[lane] = static_cast<u32>(std::min(n, call_.options.k));
      lanes_.out[lane] = query.out;
      const bool draws = call_.options.method == Method::stochastic;
      lanes_.points[lane] = draws ? 1 - call_.chance(query.number).draw(1) : 0.5;
    }
    const unsigned shift = 32 - layout.list_bits;
    const u32 groups = (highest >> shift) + 1;
    lanes_.padding = uneven ? groups << shift : ~0u;
    lanes_.two_groups = codes_.count() <= 2;
    lanes_.shuffles = call_.chance(0).shuffled();
    for (size_t lane = 0; uneven && lane < Lanes::count; ++lane) {
      u32* const own = sorted + lane * stride;
      std::fill(own + queries[lane].size, own + longest, lanes_.padding);
    }
    lanes_.rows = longest, lanes_.groups = groups;
    lanes_.list_bits = layout.list_bits, lanes_.position_bits = layout.position_bits;
    lanes_.words = sorted, lanes_.stride = stride;
    lanes_.is_float = all_probs.is_float;
    lanes_.scratch = scratch_.reserve(3 * Lanes::count * (longest + 2));
    lanes_.ahead = ahead_of(all_probs, call_.labels + queries->labels, total);
  }

  const Call& call_;
  size_t resting_ = 0;
  GroupCodes codes_;
  Lanes lanes_{};
  Buffer<u32> repeated_, words_;
  Buffer<u64> scratch_;
};

}  // namespace eorank::detail
