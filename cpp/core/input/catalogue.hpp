// What many queries with the same labels share: their codes, their curves, and their runs.
//
// The score pass wants one group in a whole vector, while labels come in any order. So the input is
// cut into tiles that fit the first-level cache, and each tile's candidates are listed by group.
#pragma once

#include <optional>

#include "core/input/rough_curves.hpp"

namespace eorank::detail {

struct Runs {
  size_t tile = 0;  // its length. A run is filled up with the place just past its tile
  std::vector<std::uint16_t> members;
  std::vector<Run> by_group, by_tile;
  std::vector<u32> group_starts, tile_starts;  // in those two
  std::vector<u32> sizes;                      // of each group
  RoughCurves curves;

  // Returns whether the score pass can be used.
  bool prepare(const Codes& codes, size_t n, const CurveTable& table) {
    if (n == 0 || n > max_candidates / Run::step) return false;
    tile = std::max<size_t>(64, shrunk(tuning::tile_for(codes.count)) / 64 * 64);
    sizes.assign(codes.count, 0);
    list_runs(codes, n);
    if (!curves.prepare(table, sizes)) return false;
    lay_out(codes.count);
    list_members(codes, n);
    return true;
  }

 private:
  static u32 padded(u32 size) {
    return static_cast<u32>((size + Run::step - 1) / Run::step * Run::step);
  }

  void list_runs(const Codes& codes, size_t n) {
    std::vector<u32> counts(codes.count);
    for (size_t first = 0; first < n; first += tile) {
      checkpoint();
      tile_starts.push_back(static_cast<u32>(by_tile.size()));
      for (size_t i = first; i < std::min(n, first + tile); ++i) ++counts[codes.held[i]];
      for (u32 code = 0; code < codes.count; ++code) {
        sizes[code] += counts[code];
        for (u32 left = padded(std::exchange(counts[code], 0)); left > 0;
             left -= by_tile.back().size)
          by_tile.push_back(
              {code, static_cast<u32>(first), 0, std::min<u32>(left, Run::longest), 0});
      }
    }
    tile_starts.push_back(static_cast<u32>(by_tile.size()));
  }

  void lay_out(size_t groups) {
    group_starts.assign(groups + 1, 0);
    for (const Run& run : by_tile) ++group_starts[run.code + 1];
    for (size_t code = 0; code < groups; ++code) group_starts[code + 1] += group_starts[code];
    std::vector<u32> next = group_starts;
    by_group.resize(by_tile.size());
    for (Run& run : by_tile) {
      run.number = next[run.code]++;
      by_group[run.number] = run;
    }
    u32 end = 0;
    for (Run& run : by_group) run.begin = std::exchange(end, end + run.size);
    for (Run& run : by_tile) run = by_group[run.number];
    members.assign(end, static_cast<std::uint16_t>(tile));
  }

  void list_members(const Codes& codes, size_t n) {
    std::vector<u32> next(codes.count);
    for (size_t t = 0, first = 0; first < n; ++t, first += tile) {
      checkpoint();
      for (size_t r = tile_starts[t + 1]; r-- > tile_starts[t];)
        next[by_tile[r].code] = by_tile[r].begin;
      for (size_t i = first; i < std::min(n, first + tile); ++i)
        members[next[codes.held[i]]++] = static_cast<std::uint16_t>(i - first);
    }
  }
};

class Catalogue {
 public:
  // It keeps pointers to the labels and to the curves, which may be null.
  Catalogue(Labels labels, size_t n, const GroupCurves* curves) : size_(n) {
    groups_.hold(labels, n);
    groups_.prepare_for_many(n);
    if (curves) table_ = curves->table(groups_.codes(), curve_of_);
  }
  Catalogue(const Catalogue&) = delete;

  void prepare_runs() {
    if (!runs_.emplace().prepare(groups_.codes(), size_, table_)) runs_.reset();
  }

  size_t size() const { return size_; }
  // Whether most chunks hold only one group, by a sample.
  bool is_contiguous() const {
    const u32* const codes = groups_.codes().held;
    size_t alike = 0;
    for (size_t i = 0; size_ >= 16 * chunk_size && i < 16; ++i) {
      const u32* const chunk = codes + i * (size_ / 16);
      alike += std::equal(chunk + 1, chunk + chunk_size, chunk);
    }
    return alike >= 10;
  }
  const PreparedGroups& groups() const { return groups_; }
  const CurveTable& curves() const { return table_; }
  const Runs* runs() const { return runs_ ? &*runs_ : nullptr; }

 private:
  size_t size_;
  PreparedGroups groups_;
  std::vector<const CurveView*> curve_of_;
  CurveTable table_{};
  std::optional<Runs> runs_;
};

}  // namespace eorank::detail
