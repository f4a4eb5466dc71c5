// The two ways to take group statistics: one query at a time, or several with shared labels
// at once, transposed.
#pragma once

#include <vector>

#include "core/input/source.hpp"

#include "core/select/statistics.hpp"

namespace eorank::detail {

// Peaks are read a whole span's at a time.
inline size_t peaks_for(size_t n) {
  return (n + span_size - 1) / span_size * (span_size / chunk_size);
}

// The statistics of a query, but for its tables. `sum_error` is for the sums of floats, if any.
inline GroupStatistics statistics_of(const Query& query, double sum_error) {
  GroupStatistics statistics{};
  statistics.n = query.n;
  // Doubles are rounded to floats, sums of doubles round too, and so does an exact total.
  statistics.total_error = sum_error + (query.probs.is_float && !query.is_raw ? 0 : 0x1.1p-24) +
                           static_cast<double>(query.n) * 0x1p-52 + 0x1p-40;
  statistics.no_floor =
      query.steps == StepKind::relevance ? std::numeric_limits<float>::denorm_min() : 0;
  return statistics;
}

// Checks a block, writes its peaks among those of its query, and returns it as floats.
EORANK_INLINE const float* checked_floats(const Block& block, float* room, u32* peaks) {
  const float* const floats =
      kernels().find_peaks(block.probs, block.size, room, peaks + block.begin / chunk_size);
  return floats ? floats : throw SawBadProbability{};
}

// Deals candidates out to stripes. Only as many are active at a time as fit the first-level cache.
class Dealer {
 public:
  void begin(size_t groups, size_t stripes, size_t most_active_entries) {
    const size_t fit = size_t{1} << bit_width(most_active_entries / groups / 2);
    const size_t active = std::min(stripes, std::max<size_t>(8, fit));
    turn_bits_ = bit_width(std::max(block_size, active * groups) - 1);
    sets_ = stripes / active;
    if (active == dealing_.active && groups == dealing_.groups) return;
    u32* const starts = starts_.reserve(active + chunk_size);
    for (size_t i = 0; i < active + chunk_size; ++i)
      starts[i] = static_cast<u32>((i & (active - 1)) * groups);
    dealing_ = {groups, active, starts};
  }

  const Dealing& dealing() const { return dealing_; }
  // The first entry of the stripes that are active at this position.
  size_t first_entry(size_t position) const {
    return (position >> turn_bits_ & (sets_ - 1)) * dealing_.active * dealing_.groups;
  }

 private:
  Dealing dealing_{};
  size_t sets_ = 0;
  unsigned turn_bits_ = 0;
  Buffer<u32> starts_;
};

class FirstPass {
 public:
  // Every thread's part of a query has the same `peaks`.
  void begin(const Query& query, u32* peaks) {
    groups_ = query.codes.count;
    peaks_ = peaks;
    stripes_ = query.plan.stripes(query.shape(), false);
    if (is_masked()) {
      const size_t room = (groups_ + 3) / 4 * 4, size = room * (stripes_ + MaskedTables::spare);
      masked_ = {groups_, stripes_, maxima_.reserve(size), lane_totals_};
      std::fill_n(masked_.maxima, size, 0);
      std::fill_n(lane_totals_, 8 * room, 0);
    } else {
      dealer_.begin(groups_, stripes_, tuning::active_cells);
      std::memset(cells_.reserve(groups_ * stripes_), 0, groups_ * stripes_ * sizeof(StripeCell));
    }
  }

  EORANK_INLINE void add(const Block& block, const Codes& all_codes, const Ahead& ahead) {
    alignas(64) float room[block_size];
    alignas(64) u32 words[block_size];
    const Labels codes =
        block.codes ? Labels(block.codes) : all_codes.read_narrow(block.begin, block.size, words);
    const float* const probs = checked_floats(block, room, peaks_);
    if (is_masked())
      return kernels().add_masked(probs, codes, block.size, block.begin, masked_, ahead);
    kernels().add_scattered(probs, codes, block.size, block.begin, dealer_.dealing(),
                            &cells_[dealer_.first_entry(block.begin)], ahead);
  }

  // Takes in another thread's.
  void absorb(const FirstPass& other) {
    if (is_masked()) {
      for (size_t i = 0; i < 8 * groups_; ++i) lane_totals_[i] += other.lane_totals_[i];
      for (size_t i = 0; i < groups_ * (stripes_ + MaskedTables::spare); ++i)
        maxima_[i] = std::max(maxima_[i], other.maxima_[i]);
      return;
    }
    for (size_t i = 0; i < groups_ * stripes_; ++i) {
      cells_[i].sum += other.cells_[i].sum;
      cells_[i].highest = std::max(cells_[i].highest, other.cells_[i].highest);
    }
  }

  GroupStatistics end(const Query& query) {
    GroupStatistics statistics =
        statistics_of(query, is_masked() ? MaskedTables::error : Dealing::error);
    statistics.totals = totals_.reserve(groups_);
    statistics.bests = bests_.reserve(groups_);
    statistics.peaks = peaks_;
    statistics.stripes = stripes_;
    if (!is_masked()) {
      kernels().sum_cells(cells_.data(), groups_, stripes_, totals_.data(), bests_.data());
      statistics.cells = cells_.data();
      statistics.group_stride = 1;
      statistics.stripe_stride = groups_;
      return statistics;
    }
    statistics.maxima = maxima_.data();
    statistics.group_stride = stripes_ + MaskedTables::spare;
    statistics.stripe_stride = 1;
    kernels().sum_masked(masked_, totals_.data(), bests_.data());
    return statistics;
  }

 private:
  bool is_masked() const { return groups_ <= MaskedTables::most_groups; }

  size_t groups_ = 0, stripes_ = 0;
  u32* peaks_ = nullptr;
  MaskedTables masked_{};
  alignas(64) double lane_totals_[8 * MaskedTables::most_groups];
  Dealer dealer_;
  Buffer<StripeCell> cells_;
  SmallBuffer<float, 160> maxima_;
  SmallBuffer<float, 32> bests_;
  SmallBuffer<double, 32> totals_;
};

class TransposedPass {
 public:
  // Reads neighbouring rows of a matrix. `query` is the first, and each has its own `hidden` bits.
  void read(const Query& query, size_t rows, const u64* const* hidden) {
    note(Path::transposed_pass, rows);
    const size_t n = query.n, groups = groups_ = query.codes.count;
    const size_t stripes = query.plan.stripes(query.shape(), true);
    const unsigned copy_bits = groups <= tuning::most_copied_transposed ? 2 : 0;
    const size_t entries = groups * stripes * transposed_rows,
                 sums = (groups << copy_bits) * transposed_rows;
    chunks_ = peaks_for(n);
    u32* const peaks = peaks_.reserve(transposed_rows * chunks_);
    TransposedTables tables{maxima_.reserve(entries), sums_.reserve(sums), copy_bits, peaks,
                            chunks_};
    std::fill_n(tables.maxima, entries, 0);
    std::fill_n(tables.sums, sums, 0);
    dealer_.begin(groups, stripes, tuning::active_cells / 2);
    std::fill_n(peaks, rows * chunks_, 0);
    float* const room = room_.reserve(transposed_rows * block_size);

    in_blocks(0, n, [&](size_t from, size_t size) {
      const float* floats[transposed_rows] = {};
      // What comes next in a row, or in the row that will take its lane.
      const size_t next = n <= tuning::longest_fetched_whole ? transposed_rows * n + from
                          : from + size < n                  ? from + size
                                                             : transposed_rows * n;
      for (size_t row = 0; row < rows; ++row) {
        alignas(64) double zeroed[block_size];
        float* const row_room = room + row * block_size;
        Block block{from, size, query.probs + (row * n + from), nullptr};
        if (hidden[row]) {
          block.probs.data =
              kernels().zero_marked(block.probs, size, hidden[row] + from / chunk_size,
                                    block.probs.is_float ? static_cast<void*>(row_room) : zeroed);
        }
        floats[row] = block.probs.is_float ? static_cast<const float*>(block.probs.data)
                                           : checked_floats(block, row_room, peaks + row * chunks_);
      }
      for (size_t row = rows; row < transposed_rows; ++row) floats[row] = floats[0];
      const size_t bytes = query.probs.is_float ? 4 : 8;
      const RowsAhead ahead{bit_cast<std::uintptr_t>(query.probs.data) + next * bytes, bytes,
                            n * bytes};
      tables.maxima = &maxima_[dealer_.first_entry(from) * transposed_rows];
      if (kernels().add_transposed(floats, query.codes.held + from, size, from, dealer_.dealing(),
                                   tables, ahead))
        return;
      for (size_t row = 0; row < rows; ++row)
        checked_floats({from, size, floats[row], nullptr}, room + row * block_size,
                       peaks + row * chunks_);
    });

    tables.maxima = maxima_.data();
    kernels().sum_transposed(tables, groups, stripes, totals_.reserve(transposed_rows * groups),
                             bests_.reserve(transposed_rows * groups));
    first_ = statistics_of(query, 0);
    first_.stripes = stripes;
    first_.group_stride = transposed_rows;
    first_.stripe_stride = groups * transposed_rows;
  }

  GroupStatistics of(size_t row) const {
    GroupStatistics statistics = first_;
    statistics.totals = &totals_[row * groups_];
    statistics.bests = &bests_[row * groups_];
    statistics.peaks = &peaks_[row * chunks_];
    statistics.maxima = &maxima_[row];
    return statistics;
  }

 private:
  size_t groups_ = 0, chunks_ = 0;
  GroupStatistics first_{};
  Dealer dealer_;
  Buffer<float> room_, maxima_, bests_;
  Buffer<double> sums_, totals_;
  Buffer<u32> peaks_;
};

}  // namespace eorank::detail
