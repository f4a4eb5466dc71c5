// Every constant that was found by measuring, with its reason. None of them can change an order.
//
// Sizes suit the smallest caches in common use:
// 32 KiB at the first level, and 512 KiB at the second.
#pragma once

#include <cstddef>
#include <cstdint>

namespace eorank::detail {

// Input is read in blocks of this many candidates, which stay in the first-level cache.
constexpr std::size_t block_size = 512;
// The longest list of packed keys. A longer one leaves too few of their 32 bits for the key.
constexpr std::size_t max_packed = 16384;

namespace tuning {

using std::size_t;

// --- Threads and memory ---
constexpr size_t candidates_per_thread = 50000;  // with fewer, a thread costs more than it saves
constexpr size_t light_pass = 4;  // a pass that only sums or filters needs this many times more
constexpr size_t candidates_per_entry = 6;  // of a thread's own tables, or those cost the most
constexpr size_t kept_scratch = 1 << 16;    // longer queries free each stage's memory at once

// --- Labels ---
// Labels index tables directly while their range is this small. Wider ones are numbered.
constexpr size_t widest_range(size_t n) { return n / 8 > 512 ? n / 8 : 512; }
constexpr size_t few_codes = 64;  // so few cost little, even if most are unused
constexpr size_t few_labels = 7;  // different ones, in a sample of 16
// A label further than this past a sample's range is a stray, and not worth a table so long.
constexpr size_t furthest_label(size_t seen) { return 8 * seen + 16; }
// Where a sample so often repeats its last label, a wide range must be mostly unused.
constexpr bool are_few(size_t repeats, size_t samples) { return 16 * repeats > samples; }
// With so few candidates for each code, those that many queries share are worth closing up.
constexpr bool may_be_sparse(size_t codes, size_t n) { return codes > 32 && 8 * codes > n; }
// A hash table is kept nearly empty while it fits the cache, since a collision costs a branch.
// A short list would spend longer on clearing it.
constexpr size_t slots_for(size_t labels, size_t n) {
  const size_t ample = labels < 16     ? 255
                       : labels < 256  ? 16 * labels
                       : labels < 2048 ? 4095
                                       : 2 * labels;
  return ample < 2 * n + 32 ? ample : 2 * n + 32;
}
// Beyond so many labels, a bit for each is quicker than the table, if they fit such a range.
constexpr size_t most_hashed = 4096;
constexpr size_t widest_bitmap(size_t n) { return 16 * n + 65536; }
// With more than one in this many excluded by index, marking bytes beats setting bits.
constexpr size_t few_excluded = 16;
// With so few left, the passes of a top k are quicker over a copy of those.
constexpr bool few_left(size_t left, size_t n) { return 5 * left <= 2 * n; }

// --- Queries side by side in vector lanes ---
constexpr size_t longest_in_lanes = 4096;     // longer ones too often hold a decision in doubt
constexpr size_t two_way_picks = 400;         // beyond them, the two-way merge is as quick alone
constexpr size_t most_at_once = 64;           // queries, which have a bit each in a word
constexpr size_t longest_in_long_runs = 512;  // 64 longer queries would leave the cache

constexpr size_t runs_of_rest = 16;  // skipped after a run that was mostly in doubt
// Whether the keys of a run of queries are made in one go.
constexpr bool packs_together(size_t candidates, size_t longest) {
  return candidates <= 2048 && longest <= 64;
}
// Each pick looks at every group, and setting them up costs as much as a few picks more. Many picks
// among many groups too often leave one in doubt.
constexpr bool pays_in_lanes(size_t n, size_t k, size_t groups) {
  return groups <= 32 || (k + 5) * groups <= 100 * (n < 1000 ? n : 1000);
}

// --- Selection ---
// With more picks, one of them is too often in doubt, or caution costs more than exact sums.
constexpr size_t most_rough_picks(size_t n) { return n < 36000 ? 40 + n / 100 : 400; }
// Exact sums of tiny p are first tried as rough ones, while few picks would be in doubt.
constexpr bool trusts_coarse(size_t n, size_t k, double error) {
  return 32 * k <= n && error < 0x1p-28;
}
constexpr size_t most_rough_groups = 1 << 21;  // a merge key has no room for more
// More contenders than this weigh the same, and so will tie.
constexpr size_t most_rough_contenders(size_t k) { return 4 * k + 64; }
// With less weight in play, k picks come near the ends of the groups, where shares tie.
constexpr double least_rough_weight(size_t k, size_t groups) {
  return 1.25 * static_cast<double>(k) + 0.5 * static_cast<double>(groups);
}
// A transposed pass costs as much as eight rows, whatever the groups. Masks cost in proportion to
// those.
constexpr bool pays_transposed(size_t rows, size_t groups) {
  return groups <= 1024 && groups >= 4 && rows >= (groups == 4 ? 8 : 4);
}
constexpr size_t most_copied_transposed = 64;    // up to here four copies of the sums fit the cache
constexpr size_t longest_without_peaks = 2048;   // nearly every chunk of a shorter list is wanted
constexpr size_t longest_fetched_alone = 16384;  // two such queries fit the second-level cache
constexpr size_t longest_fetched_whole = 2048;   // sixteen such rows fit the second-level cache
constexpr size_t active_cells = 1024;            // half the first-level cache
// How many maxima are worth clearing and reading for a list this long.
constexpr size_t room_for_stripes(size_t n, size_t k, bool in_lanes) {
  const size_t cached = 4096, in_short = in_lanes ? 4 * n : 2 * n;
  const size_t in_long = n / (k > 256 ? 16 : 32);
  return in_long > cached ? in_long : in_short < cached ? in_short : cached;
}
// Enough for the group with the most picks.
constexpr size_t useful_stripes(size_t k, size_t groups) {
  return k <= 256 ? k / 2 : 128 + 3 * k / groups;
}
// The lowest of a group's maxima is nearly always reached by this many.
constexpr size_t most_guessed(size_t stripes) { return stripes < 8 ? stripes : 2 * stripes; }
constexpr double guessed_depth = 3;  // of a floor that has no maxima to go by, in quotas
// From so many sorted groups, leaving out the idle ones pays.
constexpr size_t fewest_to_drop(size_t k) { return 2 * k + 8; }
constexpr double ample_stretch = 3;  // of a quota that has once run out
// While at most so many of some chunks may hold a survivor, each holds only a few candidates that
// reach the least floor. Checking those alone is quicker than looking up every floor.
constexpr size_t most_chunks_alone(size_t chunks, size_t groups) {
  return groups <= 8 ? chunks / 2 : chunks * 7 / 8;
}
// Ties are sifted by their keys once only an eighth of all keys would win.
constexpr std::uint64_t least_rare_tie = std::uint64_t{7} << 60;
constexpr size_t cached_length = 1 << 17;   // up to here a second pass finds its input in the cache
constexpr size_t most_cached_picks = 1023;  // more need too many stripes for the first-level cache
// The shortest list in which two passes beat a sort of it all, and in which they beat the lanes.
constexpr size_t beats_sort(size_t k, size_t in_play) { return 60 + 3 * k + 14 * in_play; }
constexpr size_t beats_lanes(size_t k, size_t groups) {
  return 80 + 6 * k + 20 * (groups < 20 + k / 2 ? groups : 20 + k / 2);
}
// One pass beats the sort up to a k of n / 12, and two passes over many groups up to n / 48.
constexpr size_t one_pass_ratio = 12, two_pass_ratio = 48;
constexpr size_t shortest_uncached = 8192;  // a shorter list in many groups is as quickly sorted
constexpr size_t most_stripes = 2048;       // as many as the largest cached k has
constexpr size_t most_copied_groups = 128;  // up to here four copies of the sums fit the cache
// With more survivors than this, sorting the whole list is quicker.
constexpr size_t most_kept(size_t n) { return n / 5 * 2 + 1; }

// A sample must show several dozen of each group, and pays while it is an eighth of the list.
constexpr size_t least_sample = 2048, sample_per_group = 128, most_sampled_groups = 256;
constexpr size_t sample_ratio = 8;
// A quota is a guess times this, plus a few for rounding and for a head after the last pick.
constexpr double generosity(size_t k, size_t groups) { return k < 32 && groups <= 4 ? 1.1 : 1.2; }
// The more groups there are, the likelier it is that one of them outruns its quota.
// But of very many, few are picked at all.
constexpr double spare_picks(size_t k, size_t groups) {
  return groups > 16 * k ? 2.5 : groups <= 4 ? 2 : 2.6;
}
// A sample says little about the very best, but when k is small, more are cheap to keep.
constexpr double sample_generosity(double k) { return k > 106 ? 1.15 + 2000 / k : 20; }
constexpr size_t most_checked_alone = 10;  // of 64, beyond which looking all up at once is quicker
// A reservoir is cut back at this many times its quotas. Less room means more sorts.
constexpr size_t reservoir_room = 6, least_reservoir = 512;

// Under the dial, a group's count of the highest maxima, times this plus that, covers its picks.
constexpr double plain_generosity = 1.2, plain_spare_picks = 2;
constexpr double crowded_stripes = 0.6;  // with more of them among the highest, it says too little
// Under boosts, floors rise once there are this many survivors for each pick. Less room means more
// sorts, and more room lets more through.
constexpr size_t boosted_room = 4, least_boosted = 40;
constexpr size_t beats_boosted_sort(size_t k) { return 100 + 9 * k; }

// --- Curves ---
// With this many cells for each knot of an isotonic curve, few cells hold over two knots. With this
// many, a few in a hundred scores fall in a cell that is not flat. More would leave the cache.
constexpr size_t search_cells_per_knot = 8, rough_cells_per_knot = 32, most_cells = 4096;
// A tile's keys fill half the first-level cache, unless its runs would then be mostly padding.
constexpr size_t tile_for(size_t groups) {
  return groups < 64 ? 4096 : groups < 512 ? 64 * groups : 32768;
}
// Runs pay from the second query. A table of cells pays once it has served this many candidates.
constexpr size_t candidates_per_table = 4000;
constexpr size_t candidates_per_curve = 200;  // the same for any other rough curve
// The shortest list in which the score pass beats exact curves. Each group in play and each pick
// cost it more.
constexpr size_t beats_exact(size_t k, size_t groups) {
  return 60 + 5 * k + 4 * groups + k * (groups < k ? groups : k);
}
constexpr double most_total_error = 0x1p-11;  // with more, most queries would be left in doubt
// Scores get no pivot while a line's slope times its distance from 0 is no more than its base may
// be.
constexpr double most_unshifted = 16;
// A query lists its own runs up to this length, at 8 bytes a candidate, and if the exact pass would
// have no more threads than this.
constexpr size_t longest_with_own_runs = 1 << 21;
constexpr unsigned most_threads_with_own_runs = 2;

// --- Factors ---
constexpr size_t factor_bytes_ahead = 4096;  // covers the wait for memory at one core's bandwidth
// Listed rows are asked for so many steps ahead. Past their first bytes, they form streams.
constexpr size_t listed_steps_ahead = 3, listed_bytes_ahead = 512;
// A sample of under one in this many items keeps its own copy of their factors.
constexpr size_t sparse_sample = 16;
// Serving an item, or scoring a sampled one, takes as long as ranking so many candidates.
constexpr size_t serving_work = 4;
constexpr double most_reported_error = 5e-5;  // of a total that the caller is given
// For up to so many users, transposing the items costs more than it saves.
constexpr size_t most_users_by_rows = 3;
// A chunk's panels stay in the second-level cache, and its scores for one tile of users in the
// first.
constexpr size_t panel_bytes = 128 << 10, longest_chunk = 1024;
// Each block of users transposes the items anew, so it holds many. But its factors, and a bit for
// each of its scores, should stay within this much memory.
constexpr size_t most_users_at_once = 252, fewest_users_at_once = 6, user_block_bytes = 16 << 20;
// With fewer users for each thread, the threads share a block's items. Each takes a few parts of
// them, so that a slow one holds nobody up.
constexpr size_t users_per_thread = 48, parts_per_thread = 4, chunks_per_part = 4;
// Totals within this part of themselves may settle a near tie, as the product's own rounding does.
constexpr double close_enough = 1e-5;
// A scan keeps the best k of every group, and each costs it as much as this many scores.
constexpr size_t beats_whole_rows(size_t k, size_t groups) { return groups * (40 + 8 * k); }
// Entering an item in a hash table costs as much as clearing so many bits.
constexpr size_t bits_for_an_entry = 512;
// Exploration asks whether a mask leaves a group more than `some` members, and looks at so many.
constexpr size_t short_look(size_t some) { return 2 * some + 8; }
constexpr size_t long_look(size_t some, size_t members) { return 2 * some + 256 + members / 32; }
// With more groups, listing what a mask leaves is quicker than a long look at each.
constexpr size_t most_groups_looked_at = 32;
// No more of n are listed.
constexpr size_t most_listed_unmasked(size_t n) { return n / 64; }
// A group's bits take no more memory than the list of its members.
constexpr size_t most_bits_for_a_member = 32, fewest_for_member_bits = 256;
// A group's survivors are cut back to k once there are this many.
constexpr size_t scan_room(size_t k) { return 3 * k + 2; }
// As many candidates as take the same time. Reading the items costs as much as a few more users.
constexpr size_t scoring_work(size_t users, size_t n, size_t dimensions) {
  return (users + 3) * (n * (dimensions + 16) / 256 + 16);
}

// --- Sorting ---
constexpr size_t shortest_to_fit = 1500;  // from here packed keys tie unless fitted to a sample
constexpr size_t usual_bucket = 2500;     // smaller buckets sort faster,
constexpr size_t most_buckets = 1000;     // but more of them scatter slower
// Of a short list's sample of 64, so many may lie below the range of its packed keys. Of a long
// list's, so many may lie beyond its cells, which is a quarter of a bucket.
constexpr size_t most_strays = 4, most_beyond_cells = 4;
// Past this, the first stores of a scatter would fault in so many pages that Ctrl-C had to wait.
constexpr size_t longest_untouched = 1 << 23;
constexpr size_t longest_run = 8192;     // a longer run is first split on its leading bits,
constexpr unsigned split_bits = 9;       // into as many parts as stay in the first-level cache
constexpr size_t most_by_counting = 10;  // so few keys are placed faster than they are packed,
constexpr size_t most_by_insertion = 6;  // and so few ties faster than they are packed again
constexpr size_t longest_tile = 4096;    // keys of the network that fit the first-level cache

// --- Merging ---
constexpr size_t two_way_segments = 4;    // enough to hide the latency of a comparison
constexpr size_t shortest_two_way = 256;  // picks that pay for finding where those start
constexpr size_t most_heap_groups = 16;   // beyond, it pays only for a few picks
// Longer speculative segments spread 31 bits too thinly, and shorter ones are mostly overlap.
constexpr size_t longest_segment(size_t groups) { return groups > 24 ? 1536 : 1024; }
// Greedy has nearly always forgotten a wrong start after two picks for each group.
constexpr size_t segment_overlap(size_t groups) { return 2 * groups + 8; }
// The picks from which sixteen segments beat the heap, or beyond 16 groups, the sweep.
constexpr size_t fewest_for_segments(size_t groups) {
  return (groups > 16 ? 6 : 3) * 16 * segment_overlap(groups);
}

// A window of keys visits every group, so it takes several from each. It still stays a small part
// of the ranking, since each thread holds one, and sweeps one in vain.
constexpr size_t least_window = 3000, window_per_group = 12;
constexpr size_t fewest_windows = 24, fewest_with_threads = 40, windows_per_thread = 13;
constexpr size_t groups_in_cache = 2048;   // the sweep prefetches its groups beyond this,
constexpr size_t groups_with_runs = 8192;  // and a window prefetches runs of their keys up to this
// Keys are spread if those of the last quarter of each group lie closer than the merge can tell
// apart: a few grains, or in the short sweep, the last bit of a packed key.
constexpr unsigned crowded_part = 4;
constexpr double crowded_spacing = 0x1p-38, crowded_short_spacing = 0x1p-19;
// A shorter merge would feel the look at its groups.
constexpr size_t fewest_to_spread(size_t groups) { return 256 + 8 * groups; }
// The stochastic method first merges only a subtree's likely picks, times this, plus a few.
constexpr double tree_generosity(size_t k) { return k < 32 ? 1.1 : 1.25; }
constexpr double tree_spare_picks = 2.5;

}  // namespace tuning
}  // namespace eorank::detail
