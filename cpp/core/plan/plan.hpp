// Which path each stage takes. Every path gives the same order, so the plan decides only the time.
//
// A stage's ladder reads from top to bottom, and ends at its general path. On each rung, `takes`
// asks whether the path supports the call. What stands before it says whether the path can hold
// input of this shape, and what stands in it says whether that pays.
#pragma once

#include "core/kernels/kernels.hpp"
#include "core/plan/support.hpp"
#include "core/runtime/parallel.hpp"

namespace eorank::detail {

// What reaches a stage: after a selection the sort sees only the survivors, and the merge only the
// groups that are still in play.
struct Shape {
  size_t n, k, groups;  // k is at most n
};

// What the selection has to read.
enum class Reading {
  probabilities,
  raw_scores,  // to which each pass has to apply the curves
  statistics,  // the first pass has been made, for several rows at once
};

// What the merge knows of its lists.
struct Lists {
  bool rough_totals = false;
  bool equal_steps = false;  // every candidate adds the same to its group's share
};

class Plan {
 public:
  Plan() = default;
  Plan(Rule rule, Features features) : rule_(rule), features_(features) {}

  const RuleTraits& traits() const { return traits_of(rule_); }
  bool uses(Feature feature) const { return features_.has(feature); }
  // With two groups, the least gap is the least midpoint.
  bool weighs_lowest(size_t groups) const {
    return traits().criterion == Criterion::least_gap && groups > 2;
  }

  // --- The batch ---

  // A query this long would keep one thread busy long after the rest. It gets them all, afterwards.
  static size_t shortest_for_all_threads(size_t candidates, unsigned threads) {
    if (threads == 1) return all;
    return std::max(2 * candidates_per_thread(), candidates / (4 * size_t{threads}));
  }

  // How many neighbouring queries of this mean length a thread takes at once. The more there are,
  // the better the lanes can match their lengths.
  static size_t queries_at_once(size_t length, bool ragged, bool transposed) {
    if (length > tuning::longest_in_lanes) return transposed ? transposed_rows : 1;
    if (length > tuning::longest_in_long_runs && !ragged) return Lanes::count;
    return tuning::most_at_once;
  }

  // Whether to read the labels of so many queries for the lanes,
  bool tries_lanes(size_t queries, size_t candidates, size_t k) const {
    return supports<Path::lane_merge>() && queries >= Lanes::count && k > 0 && candidates > 0 &&
           candidates <= queries * tuning::longest_in_lanes;
  }
  // whether to merge them there,
  bool merges_in_lanes(Shape mean, bool has_runs) const {
    using namespace tuning;
    const auto [n, k, groups] = mean;
    if (n > longest_in_lanes || groups > (weighs_lowest(groups) ? Lanes::most_groups : 2))
      return false;
    const bool quicker_alone = (groups <= 2 && k > two_way_picks) || !pays_in_lanes(n, k, groups) ||
                               (has_small_k(mean) && n >= beats_lanes(k, groups)) ||
                               (has_runs && passes_over_scores(mean));
    return takes<Path::lane_merge>(!quicker_alone);
  }
  // and whether to merge these sixteen, of which each costs as much as the longest.
  static bool fills_lanes(size_t median, size_t longest) {
    return longest <= tuning::longest_in_lanes && longest < 3 * median;
  }

  // Whether the first pass reads so many rows with shared labels at once.
  bool transposes(Shape shape, size_t rows, bool contiguous) const {
    return rows > 1 && shape.groups <= max_packed &&
           takes<Path::transposed_pass>(!contiguous &&
                                        tuning::pays_transposed(rows, shape.groups)) &&
           selection(shape, Reading::probabilities) == Selection::two_passes && sums_roughly(shape);
  }

  // Whether a batch of raw scores with shared labels lists their runs, for the score pass.
  bool lists_runs(size_t queries, Shape shape, bool isotonic) const {
    const bool pays = !isotonic || queries * shape.n >= tuning::candidates_per_table * shape.groups;
    return uses(Feature::curves) && passes_over_scores(shape) && takes<Path::score_pass>(pays);
  }

  // --- Factors ---

  // Whether each user's scores are summed and sifted as they are made, and never held whole.
  bool scans_factors(Shape shape) const {
    const auto [n, k, groups] = shape;
    return k > 0 && k <= tuning::most_cached_picks && groups <= max_packed &&
           takes<Path::factor_scan>(n >= tuning::beats_whole_rows(k, groups));
  }

  // The same for the scores of a sample, of which only the best then need their exact p.
  bool sifts_sample(Shape shape) const {
    const auto [n, k, groups] = shape;
    return k > 0 && k <= tuning::most_cached_picks &&
           takes<Path::sifted_sample>(n >= 3 * k * groups);
  }

  // With more, rough totals are of no use.
  double most_total_error() const {
    return uses(Feature::sums) ? tuning::most_reported_error : tuning::most_total_error;
  }

  // Whether the items are transposed into panels for so many users.
  static bool multiplies_panels(size_t users) { return users > tuning::most_users_by_rows; }

  // Users are taken in so many blocks. If a block's items are cut into parts, the threads share
  // those.
  struct Blocks {
    size_t count, parts;
  };
  static Blocks blocks(size_t users, size_t bytes_each, size_t chunks, unsigned threads) {
    using namespace tuning;
    const size_t longest =
        std::clamp(user_block_bytes / bytes_each, fewest_users_at_once, most_users_at_once);
    const size_t count = (users + longest - 1) / longest;
    const size_t parts = std::min(chunks / shrunk(chunks_per_part), parts_per_thread * threads);
    if (threads == 1) return {count, 1};
    if (parts >= 2 && std::min(users / threads, longest) < users_per_thread) return {count, parts};
    return {std::min(users, (count + threads - 1) / threads * threads), 1};
  }

  // --- The selection ---

  // Where there are runs, this is tried first. A query that it leaves goes down the ladder.
  bool passes_over_scores(Shape shape) const {
    const auto [n, k, groups] = shape;
    return groups <= max_packed && takes<Path::score_pass>(k <= tuning::most_cached_picks &&
                                                           n >= tuning::beats_exact(k, groups));
  }

  // Whether a query with labels of its own lists its runs for that, in a call of so many
  // candidates.
  bool lists_own_runs(Shape shape, size_t candidates, bool isotonic, unsigned threads) const {
    using namespace tuning;
    const bool pays =
        shape.n <= longest_with_own_runs && threads <= most_threads_with_own_runs &&
        candidates >= (isotonic ? candidates_per_table : candidates_per_curve) * shape.groups;
    return passes_over_scores(shape) && takes<Path::own_runs>(pays);
  }

  // Whether raw scores get their p once, for both passes. Else each pass makes a block at a time.
  bool calibrates_whole(size_t n) const {
    return supports<Path::two_passes>() && n <= shrunk(tuning::cached_length);
  }

  EORANK_INLINE Selection selection(Shape shape, Reading reading) const {
    using namespace tuning;
    const auto [n, k, groups] = shape;
    if (takes<Path::rising_floors>(n >= beats_boosted_sort(k))) return Selection::rising_floors;
    if (reading != Reading::statistics && groups <= max_packed &&
        takes<Path::one_pass>(pays_to_sample(shape, reading)))
      return Selection::one_pass;
    if (takes<Path::two_passes>(has_small_k(shape) ||
                                (n >= shortest_uncached && two_pass_ratio * k <= n)))
      return Selection::two_passes;
    return Selection::no_selection;
  }

  // Whether two passes first try without exact sums.
  bool sums_roughly(Shape shape) const {
    const auto [n, k, groups] = shape;
    return groups <= tuning::most_rough_groups &&
           takes<Path::rough_sums>(k <= tuning::most_rough_picks(n) && 2 * groups <= n);
  }

  // Whether the passes read a copy of the `left` of n that are not excluded.
  bool gathers_pool(size_t left, size_t n, Reading reading) const {
    return reading != Reading::statistics && !uses(Feature::shown) && tuning::few_left(left, n);
  }

  // Whether rough totals are worth weighing for so many contenders.
  static bool weighs_roughly(size_t contenders, size_t k) {
    return contenders <= tuning::most_rough_contenders(k);
  }

  // Whether the totals that `path` has found are likely to settle the picks, among contenders that
  // weigh so much in all. Groups that come to their ends tie there, as many of one weight do.
  template <Path path>
  bool trusts_rough_totals(size_t picks, size_t contenders, double weight) const {
    return takes<path>(weight >= tuning::least_rough_weight(picks, contenders));
  }

  // Whether exact sums of tiny p, which are off by this part of themselves, are first tried as
  // rough totals. Else they take another pass, at their own scale.
  bool tries_coarse_totals(Shape shape, double error) const {
    return shape.groups <= tuning::most_rough_groups && error < tuning::most_total_error &&
           takes<Path::coarse_totals>(tuning::trusts_coarse(shape.n, shape.k, error));
  }

  // Whether `path` goes on with so many survivors of n, or leaves them all to the sort.
  template <Path path>
  bool keeps(size_t survivors, size_t n) const {
    return takes<path>(survivors <= tuning::most_kept(n));
  }

  // Whether to leave out groups of one candidate, by their p.
  bool drops_singles(size_t contenders, size_t k) const {
    return takes<Path::singles_dropped>(contenders > tuning::most_rough_contenders(k));
  }

  // Whether to leave out idle groups after all have been sorted.
  bool drops_lists(size_t lists, size_t k) const {
    return lists > k && takes<Path::lists_dropped>(lists >= tuning::fewest_to_drop(k));
  }

  // See select/statistics.hpp. Enough for a group's best to lie mostly in different ones, as far as
  // there is room.
  size_t stripes(Shape shape, bool transposed) const {
    using namespace tuning;
    const auto [n, k, groups] = shape;
    const auto enough_for = [](size_t picks, size_t least) {
      return std::min(size_t{1} << bit_width(picks | (least - 1)), most_stripes);
    };
    if (groups <= MaskedTables::most_groups && !transposed)
      return enough_for(k + k / 4, MaskedTables::least_stripes);
    const size_t fit = size_t{1} << bit_width(room_for_stripes(n, k, transposed) / groups) >> 1;
    if (fit >= 4) return std::min(fit, enough_for(useful_stripes(k, groups), 16));
    // The tree leaves no group out, so each needs a floor.
    return traits().general_merge == Merge::stochastic && 16 * groups <= n ? 4 : 1;
  }

  static size_t sample_size(size_t k, size_t groups) {
    return std::clamp(std::max(tuning::sample_per_group * groups, k), tuning::least_sample,
                      max_packed);
  }

  // --- The sort ---

  Sort sort(Shape shape) const {
    if (packs(shape) && takes<Path::short_sort>(true)) return Sort::short_sort;
    return Sort::long_sort;
  }

  // --- The merge ---

  EORANK_INLINE Merge merge(Shape shape, Lists lists) const {
    using namespace tuning;
    const size_t k = shape.k, groups = shape.groups;
    const bool few_groups = groups <= most_heap_groups, fits_heap = groups <= Segments::most_groups;
    if (groups == 1 && takes<Path::one_list>(true)) return Merge::one_list;
    if (lists.rough_totals && supports<Path::cautious>()) return Merge::cautious;
    if (lists.equal_steps && few_groups && takes<Path::rounds>(true)) return Merge::rounds;
    if (groups == 2 && takes<Path::two_way>(true)) return Merge::two_way;
    if (fits_heap && weighs_lowest(groups) && k >= fewest_for_segments(groups) &&
        takes<Path::speculative>(true))
      return Merge::speculative;
    if (fits_heap && takes<Path::head_heap>(few_groups || (weighs_lowest(groups) && k <= groups)))
      return Merge::head_heap;
    if (packs(shape) && takes<Path::short_sweep>(true)) return Merge::short_sweep;
    return traits().general_merge;
  }

  // Whether a merge of shares spreads its keys first.
  bool spreads_keys(Merge merge, bool crowded) const {
    return merge != Merge::cautious && takes<Path::spread_keys>(crowded);
  }

 private:
  template <Path path>
  EORANK_INLINE bool supports() const {
    constexpr Support support = support_of(path);
    static_assert(!support.features.has(Feature::untried));
    return support.rules.has(rule_) && features_.lies_within(support.features);
  }

  // The probe can overrule what pays, but not what is supported.
  template <Path path>
  EORANK_INLINE bool takes(bool pays) const {
    return supports<path>() && (pays ? !probe.never.has(path) : probe.always.has(path));
  }

  static bool packs(Shape shape) { return shape.n <= max_packed && shape.groups <= max_packed; }

  // Whether two passes beat a sort, even where the list is short.
  bool has_small_k(Shape shape) const {
    const auto [n, k, groups] = shape;
    const size_t in_play = traits().starts == Starts::every_group ? groups : std::min(groups, k);
    return k <= tuning::most_cached_picks && n >= tuning::beats_sort(k, in_play);
  }

  // Whether the sample is a small part of the list, and a second pass would cost more than it.
  bool pays_to_sample(Shape shape, Reading reading) const {
    using namespace tuning;
    const auto [n, k, groups] = shape;
    if (groups > most_sampled_groups || n < one_pass_ratio * k ||
        n < sample_ratio * sample_size(k, groups))
      return false;
    const bool skips_most = reading != Reading::raw_scores && sums_roughly(shape);
    return !(has_small_k(shape) && (n <= cached_length || skips_most));
  }

  Rule rule_ = Rule::greedy;
  Features features_;
};

}  // namespace eorank::detail
