// A list's candidates, group by group, for the score pass.
//
// That pass wants one group in a whole vector, while labels come in any order. So the input is cut
// into tiles that fit the first-level cache, and each tile's candidates are listed by group. The
// codes of a tile are split by their highest bit, and each part by the next, which takes a few
// instructions for a whole vector. So it pays even for a single query.
#pragma once

#include <optional>

#include "core/input/rough_curves.hpp"

namespace eorank::detail {

class Runs {
 public:
  size_t tile = 0;  // its length. A run is filled up with the place just past its tile
  std::vector<Run> by_group, by_tile;
  std::vector<u32> group_starts, tile_starts;  // in those two
  std::vector<u32> sizes;                      // of each group

  // Returns whether the score pass can be used. It keeps its curves if it has the same already.
  bool prepare(const Codes& codes, size_t n, const CurveTable& table) {
    if (n == 0 || n > max_candidates / Run::step || codes.count > max_packed) return false;
    prepare_curves(table, codes.count);
    tile = std::max<size_t>(64, shrunk(tuning::tile_for(codes.count)) / 64 * 64);
    list_runs(codes, n);
    for (size_t code = 0; code < codes.count; ++code) {
      if (sizes[code] && !curves_.serves(code)) return false;
    }
    lay_out(codes.count);
    return true;
  }

  // By their places in their tiles.
  const std::uint16_t* members() const { return members_.data(); }
  size_t member_count() const { return member_count_; }

  const RoughCurves& curves(bool for_floats) const {
    return for_floats && unshifted_ ? *unshifted_ : curves_;
  }

  // For runs that will not be prepared again.
  void release_scratch() {
    keys_.release();
    listed_.release();
  }

 private:
  void prepare_curves(const CurveTable& table, size_t codes) {
    if (codes <= curve_of_.size() && std::equal(table.of, table.of + codes, curve_of_.begin()))
      return;
    curve_of_.assign(table.of, table.of + codes);
    const double pivot = RoughCurves::best_pivot(table, codes);
    curves_.prepare(table, codes, pivot);
    unshifted_.reset();
    if (pivot == 0 || table.any_isotonic) return;
    unshifted_.emplace().prepare(table, codes, 0);
    for (size_t code = 0; unshifted_ && code < codes; ++code) {
      if (curves_.serves(code) && !unshifted_->serves(code)) unshifted_.reset();
    }
  }

  void list_runs(const Codes& codes, size_t n) {
    const unsigned bits = bit_width(codes.count - 1);
    const size_t longest = std::min(n, tile), tiles = (n + tile - 1) / tile;
    u32* const keys = keys_.reserve((bits + 2) * (longest + packed_padding));
    listed_.reserve(n + tiles * std::min(codes.count, longest) * Run::step + Run::step);
    sizes.assign(codes.count, 0);
    by_tile.clear();
    tile_starts.clear();
    member_count_ = 0;
    for (size_t first = 0; first < n; first += tile) {
      if (first > 0) checkpoint();
      const size_t size = std::min(tile, n - first);
      tile_starts.push_back(static_cast<u32>(by_tile.size()));
      kernels().number_places(codes.read(first, size, keys + size), size, keys);
      split(keys, size, bits, keys + size + packed_padding, static_cast<u32>(first));
    }
    tile_starts.push_back(static_cast<u32>(by_tile.size()));
  }

  // The codes of these n keys differ only in their lowest `bits`. Memory from `spare` on is free.
  void split(u32* keys, size_t n, unsigned bits, u32* spare, u32 first) {
    while (n > 0 && bits-- > 0) {
      const size_t without = kernels().split_by_bit(keys, n, 1u << (16 + bits), spare);
      u32* const further = spare + (n - without) + packed_padding;
      split(keys, without, bits, further, first);
      n -= without;
      keys = std::exchange(spare, further);
    }
    if (n > 0) add_group(keys, n, first);
  }

  void add_group(const u32* keys, size_t n, u32 first) {
    const u32 code = keys[0] >> 16;
    EORANK_ASSERT(code < sizes.size() && keys[n - 1] >> 16 == code);
    std::uint16_t* const places = listed_.data() + member_count_;
    for (size_t i = 0; i < n; ++i) places[i] = static_cast<std::uint16_t>(keys[i]);
    std::fill_n(places + n, Run::step, static_cast<std::uint16_t>(tile));
    sizes[code] += static_cast<u32>(n);
    for (size_t left = (n + Run::step - 1) & ~(Run::step - 1); left > 0;) {
      const size_t size = std::min(left, Run::longest);
      by_tile.push_back({code, first, static_cast<u32>(member_count_), static_cast<u32>(size), 0});
      member_count_ += size;
      left -= size;
    }
  }

  // Moves the runs and their members from the tiles' order into the groups'.
  void lay_out(size_t groups) {
    group_starts.assign(groups + 2, 0);
    for (const Run& run : by_tile) ++group_starts[run.code + 2];
    for (size_t code = 0; code < groups; ++code) group_starts[code + 2] += group_starts[code + 1];
    by_group.resize(by_tile.size());
    for (Run& run : by_tile) {
      run.number = group_starts[run.code + 1]++;
      by_group[run.number] = run;
    }
    std::uint16_t* const members = members_.reserve(member_count_);
    u32 end = 0;
    for (Run& run : by_group) {
      std::copy_n(listed_.data() + run.begin, run.size, members + end);
      run.begin = std::exchange(end, end + run.size);
    }
    for (Run& run : by_tile) run.begin = by_group[run.number].begin;
  }

  size_t member_count_ = 0;
  Buffer<std::uint16_t> members_, listed_;  // the second in the tiles' order
  Buffer<u32> keys_;
  std::vector<const CurveView*> curve_of_;  // what the curves were made from
  RoughCurves curves_;
  std::optional<RoughCurves> unshifted_;  // where the others have a pivot. Floats need none
};

}  // namespace eorank::detail
