// The selector: for a top k, finds each group's total and its few best, without sorting the rest.
//
// One pass takes the group statistics (first_pass.hpp). They say which groups the k picks can reach
// (weigher.hpp), how many of each they are likely to, and what p those have at least (quotas.hpp).
// A second pass keeps what reaches these floors (second_pass.hpp). If the merge then runs out of
// some group, the second pass is made again with larger quotas.
//
// The statistics' totals are rough, and the merge reports any pick that exact ones might change.
// Only then, or for a large k, are exact sums taken too (exact_sums.hpp). For a large k in a long
// list with few groups, the floors come from a sample (sample.hpp), and one pass does both jobs.
//
// Raw scores of a prepared catalogue have statistics of their own (score_pass.hpp), which
// need no exact p but those of the survivors.
#pragma once

#include <functional>
#include <vector>

#include "core/select/first_pass.hpp"
#include "core/select/sample.hpp"
#include "core/select/second_pass.hpp"

namespace eorank::detail {

class Selector {
 public:
  // Fills `sorted` and calls `merge`, until that is complete. Returns whether it came to that
  // before the quotas grew so large that sorting everything is quicker. `given` are the query's
  // statistics, or null if they are still to be taken.
  template <class Merge>
  bool run(const Source& source, const Plan& plan, const GroupStatistics* given, GroupSort& sort,
           SortedGroups& sorted, Merge merge) {
    const Query& query = source.query;
    const auto worth_keeping = [&] {
      return takes(plan.selection, quotas_.sum <= tuning::most_kept(source.pool_size));
    };
    refines_ = false;
    if (plan.selection == Path::one_pass && Sample().guess(source, quotas_) && worth_keeping()) {
      sum_and_filter(source);
      take_survivors(sort, sorted);
      weigher_.keep_all(source, tables_.sums, quotas_.contenders);
      const Merged merged = deliver(source, sorted, 0) ? merge() : Merged::ran_out;
      if (merged == Merged::complete) return true;
      merged == Merged::in_doubt ? void(refines_ = true) : note(Path::quota_missed);
    }

    const GroupStatistics statistics = given ? *given : first_pass(source, !plan.rough_sums);
    const auto fill = [&] {
      if (!worth_keeping()) {
        note(Path::kept_too_many);
        return false;
      }
      filter(source, statistics.peaks);
      if (tables_.reservoir.size() >= query.k || query.steps != StepKind::relevance) return true;
      if (query.scores) return false;  // the order of their zeros takes them all
      SecondPass(source, tables_.reservoir).add_zeros(query.k - tables_.reservoir.size());
      return true;
    };
    if (plan.rough_sums) {
      if (weigher_.by_rough_totals(source, statistics, quotas_.contenders)) {
        note(Path::rough_sums);
        const Merged merged =
            widen(source, statistics, statistics.total_error, fill, sort, sorted, merge);
        if (merged != Merged::in_doubt) return merged == Merged::complete;
        note(Path::sums_in_doubt);
      }
      sum_exactly(source, statistics.peaks);
    }
    weigher_.by_exact_sums(source, statistics, tables_.sums, quotas_.contenders);
    for (;; refines_ = true) {
      const Merged merged = widen(source, statistics, 0, fill, sort, sorted, merge);
      if (merged != Merged::in_doubt) return merged == Merged::complete;
    }
  }

  // The same from raw scores. Returns whether that led to a ranking that is sure.
  template <class Merge>
  bool run_on_scores(const Source& source, const Runs& runs, GroupSort& sort, SortedGroups& sorted,
                     Merge merge) {
    note(Path::score_pass);
    const auto fill = [&] {
      tables_.reservoir.begin(source, quotas_);
      return tables_.reservoir.take(score_pass_);
    };
    const Merged merged =
        score_pass_.read(source, runs) &&
                weigher_.by_rough_totals(source, score_pass_, quotas_.contenders)
            ? widen(source, score_pass_, score_pass_.total_error, fill, sort, sorted, merge)
            : Merged::ran_out;
    if (merged != Merged::complete)
      note(merged == Merged::in_doubt ? Path::scores_in_doubt : Path::scores_unsuited);
    return merged == Merged::complete;
  }

 private:
  // What one thread fills from its part of the input.
  struct alignas(64) Tables {
    FirstPass first;
    ExactSums sums;
    Reservoir reservoir;
  };

  // Tries ever larger quotas, for as long as `fill` puts them in the reservoir.
  template <class Statistics, class Fill, class Merge>
  Merged widen(const Source& source, const Statistics& statistics, double total_error, Fill fill,
               GroupSort& sort, SortedGroups& sorted, Merge merge) {
    for (const Margin margin : {Margin::likely, Margin::ample, Margin::whole}) {
      quotas_.share_out(source, statistics, margin);
      if (!fill()) break;
      take_survivors(sort, sorted);
      const Merged merged = deliver(source, sorted, total_error) ? merge() : Merged::ran_out;
      if (merged != Merged::ran_out) return merged;
      note(Path::quota_missed);
    }
    return Merged::ran_out;
  }

  // Calls read(begin, end, tables) on the whole input. Each further thread takes a later part of it
  // with tables of its own, of so many entries, which are then passed to `absorb`.
  template <class Read, class Absorb>
  void pass(const Query& query, size_t entries, Read read, Absorb absorb) {
    size_t parts = query.threads.for_candidates(query.n / tuning::light_pass);
    if (parts > 1)
      parts = std::min(parts, query.n / (shrunk(tuning::candidates_per_entry) * (entries + 1)));
    if (parts <= 1) return read(0, query.n, tables_);

    std::vector<Tables> later(parts - 1);
    const auto start = [&](size_t part) {
      return part == parts ? query.n : part_start(query.n / block_size, parts, part) * block_size;
    };
    parallel_for(query.threads, parts, [&](size_t part, unsigned) {
      read(start(part), start(part + 1), part == 0 ? tables_ : later[part - 1]);
    });
    for (const Tables& tables : later) absorb(tables);
  }

  GroupStatistics first_pass(const Source& source, bool exactly) {
    const Query& query = source.query;
    u32* const peaks = peaks_.reserve(peaks_for(query.n));
    std::fill(peaks + query.n / chunk_size, peaks + peaks_for(query.n), 0);
    pass(
        query, query.codes.count,
        [&](size_t begin, size_t end, Tables& tables) {
          tables.first.begin(query, source.call.options.method, peaks);
          if (exactly) tables.sums.begin(query);
          const auto add = [&](const Block& block) EORANK_INLINE_LAMBDA {
            tables.first.add(block, query.codes, source.ahead(block));
            if (exactly) tables.sums.add(block, source.ahead(block));
          };
          exactly ? source.each_block(begin, end, source.hidden, add)
                  : source.each_block<false>(begin, end, source.hidden, add);
        },
        [&](const Tables& later) {
          tables_.first.absorb(later.first);
          if (exactly) tables_.sums.absorb(later.sums);
        });
    return tables_.first.end(query);
  }

  void sum_exactly(const Source& source, const u32* peaks) {
    pass(
        source.query, source.query.codes.count,
        [&](size_t begin, size_t end, Tables& tables) {
          tables.sums.begin(source.query);
          in_blocks(begin, end, [&](size_t from, size_t size) {
            const u32* const block_peaks = peaks + from / chunk_size;
            if (std::all_of(block_peaks, block_peaks + block_size / chunk_size,
                            std::logical_not<>()))
              return;
            source.each_block(from, from + size, source.hidden, [&](const Block& block) {
              tables.sums.add(block, source.ahead(block));
            });
          });
        },
        [&](const Tables& later) { tables_.sums.absorb(later.sums); });
  }

  void filter(const Source& source, const u32* peaks) {
    pass(
        source.query, std::max(source.query.codes.count, 2 * quotas_.sum),
        [&](size_t begin, size_t end, Tables& tables) {
          tables.reservoir.begin(source, quotas_);
          SecondPass(source, tables.reservoir).add(begin, end, peaks);
        },
        [&](const Tables& later) { tables_.reservoir.absorb(later.reservoir); });
  }

  void sum_and_filter(const Source& source) {
    pass(
        source.query, std::max(source.query.codes.count, 2 * quotas_.sum),
        [&](size_t begin, size_t end, Tables& tables) {
          tables.sums.begin(source.query);
          tables.reservoir.begin(source, quotas_);
          SecondPass second(source, tables.reservoir);
          source.each_block(begin, end, source.hidden,
                            [&](const Block& block) EORANK_INLINE_LAMBDA {
                              tables.sums.add(block, source.ahead(block));
                              second.add(block, {});
                            });
        },
        [&](const Tables& later) {
          tables_.sums.absorb(later.sums);
          tables_.reservoir.absorb(later.reservoir);
        });
  }

  void take_survivors(GroupSort& sort, SortedGroups& sorted) {
    tables_.reservoir.end(sort, sorted);
    for (List& list : sorted.groups) list.code = quotas_.contenders[list.code].code;
  }

  // Gives every contender a list, with the size and the total of its whole group. Returns whether
  // each has its best at hand. Rough totals come with no sizes, but a list that falls short of what
  // was sure to be kept has no more.
  bool deliver(const Source& source, SortedGroups& sorted, double total_error) {
    const std::vector<Contender>& contenders = quotas_.contenders;
    size_t held = sorted.groups.size();
    if (held > contenders.size()) throw SawBadProbability{};  // the input has changed
    sorted.groups.resize(contenders.size());
    bool needs_fine_totals = false, has_heads = true;
    for (size_t g = contenders.size(); g-- > 0;) {
      const Contender& group = contenders[g];
      const bool has_list = held > 0 && sorted.groups[held - 1].code == group.code;
      List list = has_list ? sorted.groups[--held] : sorted.empty_list(group.code);
      const bool has_ended =
          total_error > 0 &&
          list.size() < std::min<size_t>(group.sure, tables_.reservoir.kept_of(group));
      list.keep(list.count = has_ended ? list.size() : group.count);
      list.total = group.total;
      sorted.groups[g] = list;
      needs_fine_totals |= !group.precise;
      has_heads &= has_list || list.count == 0;
    }
    sorted.total_error = total_error;
    sorted.has_idle = weigher_.has_idle();
    sorted.may_lack_groups = weigher_.occupied() < source.query.codes.count;
    if (has_heads && needs_fine_totals && source.query.steps == StepKind::relevance) {
      const double error = coarse_error(source);
      if (!refines_ && tuning::trusts_coarse(source.query.n, source.query.k, error)) {
        sorted.total_error = error;
      } else {
        refine_totals(source, sorted);
      }
    }
    return has_heads;
  }

  // How far an exact sum of very small probabilities may lie from its fine total, as a part of
  // that.
  EORANK_NOINLINE double coarse_error(const Source& source) const {
    if (source.call.options.totals.values || quotas_.contenders.size() > tuning::most_rough_groups)
      return 1;
    double error = 0;
    for (const Contender& group : quotas_.contenders) {
      const size_t terms = group.count + source.shown.positions().size();
      error = std::max(error, static_cast<double>(terms) * 0x1p-62 / group.total);
    }
    return error + 0x1p-40;
  }

  // Where that leaves a pick in doubt, they take another pass.
  EORANK_NOINLINE void refine_totals(const Source& source, SortedGroups& sorted) const {
    note(Path::fine_totals);
    std::vector<u64> highest;
    for (const List& group : sorted.groups)
      highest.push_back(group.size() ? sorted.keys[group.begin] : 0);
    source.shown.each(source.query, [&](u32 code, double p) {
      highest[sorted.find(code)] = std::max(highest[sorted.find(code)], bit_cast<u64>(p));
    });
    std::vector<FineSum> sums(highest.begin(), highest.end());
    std::vector<FineSum*> sum_of(source.query.codes.count);
    for (size_t g = 0; g < sums.size(); ++g) {
      if (!quotas_.contenders[g].precise) sum_of[sorted.groups[g].code] = &sums[g];
    }
    source.each_block(0, source.query.n, source.excluded, [&](const Block& block) {
      for (size_t i = 0; i < block.size; ++i) {
        if (FineSum* const sum = sum_of[block.codes[i]])
          sum->add(bit_cast<u64>(block.probs[i]) & ~sign_bit);
      }
    });
    for (List& group : sorted.groups) {
      if (sum_of[group.code]) group.total = sum_of[group.code]->value();
    }
  }

  Weigher weigher_;
  Quotas quotas_;
  ScorePass score_pass_;
  bool refines_ = false;  // whether coarse totals have left a pick in doubt
  Tables tables_;
  SmallBuffer<u32, 64> peaks_;
};

}  // namespace eorank::detail
