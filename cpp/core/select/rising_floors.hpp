// The top k under boosts, which needs no totals and so only one pass.
//
// The bar is the k-th highest value so far, and a group's floor is what its p must be to reach
// that. With curves, a floor is kept as a raw score, so that only the few survivors get their p.
// When there are enough of those, the bar rises to their k-th, and every floor with it.
#pragma once

#include "core/input/inverse.hpp"
#include "core/input/source.hpp"
#include "core/select/survivors.hpp"
#include "core/sort/sort.hpp"

namespace eorank::detail {

// Every label in the pool needs a boost, even where it cannot be picked. This checks them all,
inline void check_boosts(const Source& source) {
  const Query& query = source.query;
  in_blocks(0, query.n, [&](size_t from, size_t size) {
    u32 room[block_size];
    const u32* const codes = query.codes.read(from, size, room);
    for (size_t i = 0; i < size; ++i) {
      if (std::isnan(query.boosts[codes[i]]) && !has_bit(source.excluded, from + i))
        throw SawBadProbability{};
    }
  });
}

// and this checks the shown candidates, which the floors never see.
inline void check_shown_boosts(const Source& source) {
  source.shown.each(source.query, [](u32, double) {});
  for (const u32 position : source.shown.positions()) {
    u32 code;
    if (std::isnan(source.query.boosts[*source.query.codes.read(position, 1, &code)]))
      throw SawBadProbability{};
  }
}

class RisingFloors {
 public:
  // Returns whether it has left the best k in `sorted`. It has not if fewer have a p above 0, or if
  // so many tie that sorting everything is quicker.
  bool run(const Source& source, GroupSort& sort, SortedGroups& sorted) {
    const Query& query = source.query;
    query_ = &query;
    begin();
    const size_t limit = std::max(shrunk(tuning::least_boosted), tuning::boosted_room * query.k);
    survivors_.begin(limit, limit + block_size);
    // The first block is short, since all of it survives.
    for (size_t from = 0, size = 64; from < query.n; from += size, size = block_size) {
      if (from % checkpoint_spacing == 64 && from > 64) checkpoint();
      add(source, from, size = std::min(size, query.n - from));
      if (!survivors_.is_full() && (bar_ > 0 || survivors_.size() < 2 * query.k)) continue;
      cut();
      raise_floors();
      if (!survivors_.widen_if_crowded()) continue;
      if (!query.plan.keeps<Path::rising_floors>(survivors_.size(), query.n)) return false;
      survivors_.make_room(survivors_.size() + block_size);
    }
    cut();
    if (survivors_.size() < query.k) return false;
    sort.run<false>(survivors_.as_query(query, query.codes), sorted);
    for (List& list : sorted.groups) list.count = list.size();
    return true;
  }

 private:
  void begin() {
    const size_t codes = query_->codes.count;
    checked_ = 0;
    bar_ = 0;
    screen_ = {
        floors_.reserve(std::max(codes, shortest_table)), codes, -HUGE_VALF, 0, ~0u, float_one - 1};
    std::fill_n(floors_.data(), codes, -HUGE_VALF);
    if (!query_->scores) return;
    const CurveTable& curves = query_->scores->curves;
    if (!curves.margins) {
      screen_.size_bits = ~0u >> 1;
      screen_.largest = bit_cast<u32>(static_cast<float>(largest_score));
    }
    // Scores are compared in the direction of most curves. The other groups get no floor.
    i64 falling = 0;
    for (size_t code = 0; code < codes; ++code)
      falling += curves.of[code] == &no_curve ? 0 : curves.of[code]->falls ? 1 : -1;
    screen_.sign = falling > 0 ? 1u << 31 : 0;
  }

  EORANK_INLINE void add(const Source& source, size_t from, size_t size) {
    alignas(64) u32 room[block_size];
    const Block block{from, size, query_->probs + from, query_->codes.read(from, size, room)};
    u64 marks[block_size / 64];
    unsigned filled = kernels().mark_screened(block.probs, block.codes, size, screen_, marks,
                                              query_->ahead_in_pass(from));
    for (; filled; filled &= filled - 1) {
      const size_t word = trailing_zeros(filled);
      u64 bits = marks[word] & ~(source.hidden ? source.hidden[from / 64 + word] : 0);
      for (; bits; bits &= bits - 1) {
        const size_t i = 64 * word + trailing_zeros(bits);
        survivors_.push(block.probs[i], block.codes[i], static_cast<u32>(from + i));
      }
    }
  }

  // Checks the new survivors and gives them their p. Then keeps those that reach the k-th highest
  // value, as far as its leading 32 bits tell.
  void cut() {
    double* const probs = survivors_.values();
    const u32* const codes = survivors_.codes();
    const size_t size = survivors_.size();
    if (query_->scores) {
      const Scores unchecked{probs, {0, codes, nullptr}, query_->scores->curves};
      unchecked.calibrate(checked_, size, probs + checked_);
    }
    const auto value = [=, boosts = query_->boosts](size_t i) {
      return std::abs(probs[i]) * boosts[codes[i]];
    };
    bool valid = true;
    for (size_t i = checked_; i < size; ++i)
      valid &= (probs[i] >= 0) & (probs[i] <= 1) & (value(i) >= 0);
    if (!valid) throw SawBadProbability{};
    const auto key = [=](size_t i) { return static_cast<u32>(bit_cast<u64>(value(i)) >> 32); };
    const u32 least = survivors_.jth_key(query_->k, key);
    bar_ = bit_cast<double>(u64{least} << 32);
    survivors_.keep_if([=](size_t i) { return (key(i) >= least) & (probs[i] != 0); });
    checked_ = survivors_.size();
  }

  // A floor holds only if the exact p there falls short of the bar. So it may be found roughly.
  void raise_floors() {
    const size_t count = query_->codes.count;
    note(Turn::floors_rose);
    screen_.least = HUGE_VALF;
    in_blocks(0, count, [&](size_t from, size_t size) {
      double at[block_size], p[block_size];
      u32 codes[block_size];
      const double* const boosts = query_->boosts + from;
      for (size_t i = 0; i < size; ++i) at[i] = p[i] = std::min(bar_ / boosts[i] * (1 - 1e-6), 1.0);
      if (const Scores* const scores = query_->scores) {
        for (size_t i = 0; i < size; ++i) {
          codes[i] = static_cast<u32>(from + i);
          at[i] = score_for(*scores->curves.of[from + i], scores->curves.margins, p[i]);
        }
        kernels().apply_curves(at, codes, size, scores->curves, p);
      }
      for (size_t i = 0; i < size; ++i) {
        const bool falls = query_->scores && query_->scores->curves.of[from + i]->falls;
        float& floor = floors_[from + i];
        if (p[i] * boosts[i] < bar_ && falls == (screen_.sign != 0))
          floor = static_cast<float>(falls ? -at[i] : at[i]);
        screen_.least = std::min(screen_.least, floor);
      }
    });
  }

  const Query* query_ = nullptr;
  Screen screen_{};
  double bar_ = 0;
  size_t checked_ = 0;  // the survivors after so many still hold what the caller gave
  Survivors survivors_;
  Buffer<float> floors_;
};

}  // namespace eorank::detail
