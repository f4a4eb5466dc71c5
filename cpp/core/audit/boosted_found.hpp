// What each group can expect to find in a sample of traffic under some boosts. Fitting boosts asks
// this a few hundred times.
//
// The expectation is over the draws that move each factor. Most rows of a query are in its top k or
// out of it under every draw, so only the few near the cut-off are drawn for.
#pragma once

#include "core/rule/boosts.hpp"

namespace eorank::detail {

// A cell is one group of one query. It holds that group's best k rows, best first.
struct BestOfCells {
  size_t queries, groups;
  const i64* query_starts;  // among the cells
  const u32* cell_groups;
  const i64* cell_starts;  // among the rows
  const double* probs;
  const double* gains;  // what showing the row finds
};

class BoostedFound {
 public:
  struct Trial {
    const double* factors;
    double spread;
    size_t k;
    const double* attention;  // of each place, or null for 1
    const i64* repeats;       // for each query: how many draws to average over
    const u64* steps;         // for each group: see `drawn`
    u64 salt;                 // another gives other draws
    bool by_cell;             // whether the sums are for each cell, or else for each group
  };

  BoostedFound(const BestOfCells& best, const Trial& trial, double* found, double* places)
      : best_(best), trial_(trial), found_(found), places_(places) {}

  // Adds to the sums of gains and of places.
  void add() {
    u64 first_draw = 0;
    for (size_t q = 0; q < best_.queries; first_draw += static_cast<u64>(trial_.repeats[q++])) {
      if (q % 256 == 0 || trial_.repeats[q] > 256) checkpoint();
      add_query(static_cast<size_t>(best_.query_starts[q]),
                static_cast<size_t>(best_.query_starts[q + 1]), first_draw,
                static_cast<u64>(trial_.repeats[q]));
    }
  }

 private:
  static constexpr size_t most_merged = 32;  // cells

  struct Row {
    double value;
    u32 row, cell;
    bool operator<(const Row& other) const {
      return value != other.value ? value > other.value : row < other.row;
    }
  };

  // A group's draws step through [0, 1) by an irrational number of its own. That spreads them far
  // more evenly than fresh ones, and they are the same in every call.
  double drawn(u32 group, u64 number) const {
    const u64 draw = trial_.steps[group] * (number + trial_.salt);
    return Boost{1}.drawn(static_cast<double>(static_cast<i64>(draw >> 11)) * 0x1p-53,
                          trial_.spread);
  }

  void add_query(size_t first, size_t last, u64 first_draw, u64 repeats) {
    const size_t k = trial_.k;
    const auto factor = [&](u32 group) { return trial_.factors[group]; };
    if (repeats == 1) {
      const auto moved = [&](u32 group) { return factor(group) * drawn(group, first_draw); };
      if (last - first <= most_merged)
        merge_best(first, last, k, moved);
      else
        list_best(first, last, k, 1, moved);
      return count(rows_, std::min(k, rows_.size()), 1);
    }
    const double closeness = (1 - trial_.spread) / (1 + trial_.spread);
    const double kth = list_best(first, last, k, closeness, factor);
    size_t open_places = std::min(k, rows_.size());
    if (!trial_.attention) {
      // These beat the k-th, and so all that follow it, under every draw.
      const auto is_open = [&](const Row& row) {
        return rows_.size() > k && row.value * closeness <= kth;
      };
      size_t open = 0;
      for (const Row& row : rows_) {
        if (is_open(row)) {
          rows_[open++] = row;
        } else {
          count(row, 1, 1);
          --open_places;
        }
      }
      rows_.resize(open);
    }
    if (std::all_of(rows_.begin(), rows_.end(),
                    [&](const Row& row) { return row.cell == rows_[0].cell; }))
      repeats = 1;
    for (u64 repeat = 0; repeat < repeats && open_places > 0; ++repeat) {
      moved_ = rows_;
      for (Row& row : moved_) row.value *= drawn(best_.cell_groups[row.cell], first_draw + repeat);
      count(moved_, open_places, 1 / static_cast<double>(repeats));
    }
  }

  // Leaves the best k in `rows_`. Each pick looks at every cell's head, but takes no branch there.
  template <class Factor>
  void merge_best(size_t first, size_t last, size_t k, Factor factor_of) {
    const size_t cells = last - first;
    const i64* const starts = best_.cell_starts + first;
    double factors[most_merged];
    i64 next[most_merged], heads[most_merged];  // the bits of a value, which sort as it does
    const auto advance = [&](size_t cell, i64 row) {
      next[cell] = row;
      heads[cell] = row < starts[cell + 1] ? bit_cast<i64>(best_.probs[row] * factors[cell]) : -1;
    };
    for (size_t cell = 0; cell < cells; ++cell) {
      factors[cell] = factor_of(best_.cell_groups[first + cell]);
      advance(cell, starts[cell]);
    }
    for (rows_.clear(); rows_.size() < k;) {
      u64 best = 0;
      i64 highest = -1;
      for (size_t cell = 0; cell < cells; ++cell) {
        best = choose(heads[cell] > highest, cell, best);
        highest = std::max(highest, heads[cell]);
      }
      if (highest < 0) break;
      rows_.push_back({bit_cast<double>(highest), static_cast<u32>(next[best]),
                       static_cast<u32>(first + best)});
      advance(best, next[best] + 1);
    }
  }

  // Leaves in `rows_` those that reach `closeness` times the k-th highest value, and returns that.
  template <class Factor>
  double list_best(size_t first, size_t last, size_t k, double closeness, Factor factor_of) {
    double kth = 0;
    size_t room = 3 * k;
    const auto cut = [&] {
      if (rows_.size() < k) return;
      std::nth_element(rows_.begin(), rows_.begin() + static_cast<std::ptrdiff_t>(k - 1),
                       rows_.end());
      kth = rows_[k - 1].value;
      rows_.erase(std::remove_if(rows_.begin() + static_cast<std::ptrdiff_t>(k), rows_.end(),
                                 [&](const Row& row) { return row.value < kth * closeness; }),
                  rows_.end());
      room = std::max(room, 2 * rows_.size());
    };
    rows_.clear();
    for (size_t cell = first; cell < last; ++cell) {
      const double factor = factor_of(best_.cell_groups[cell]);
      for (i64 row = best_.cell_starts[cell];
           row < best_.cell_starts[cell + 1] && best_.probs[row] * factor >= kth * closeness; ++row)
        rows_.push_back({best_.probs[row] * factor, static_cast<u32>(row), static_cast<u32>(cell)});
      if (rows_.size() >= room) cut();
    }
    cut();
    return kth;
  }

  // The best so many.
  void count(std::vector<Row>& rows, size_t places, double weight) {
    const auto end = rows.begin() + static_cast<std::ptrdiff_t>(places);
    if (end != rows.end()) std::nth_element(rows.begin(), end, rows.end());
    if (trial_.attention) std::sort(rows.begin(), end);
    for (size_t place = 0; place < places; ++place)
      count(rows[place], weight, trial_.attention ? trial_.attention[place] : 1);
  }
  void count(const Row& row, double weight, double attention) {
    const size_t at = trial_.by_cell ? row.cell : best_.cell_groups[row.cell];
    found_[at] += weight * attention * best_.gains[row.row];
    places_[at] += weight;
  }

  const BestOfCells best_;
  const Trial trial_;
  double *found_, *places_;
  std::vector<Row> rows_, moved_;
};

}  // namespace eorank::detail
