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

#include "core/runtime/function_ref.hpp"
#include "core/select/first_pass.hpp"
#include "core/select/sample.hpp"
#include "core/select/score_pass.hpp"
#include "core/select/second_pass.hpp"

namespace eorank::detail {

// How an attempt at a top k has ended.
enum class Outcome {
  ranked,
  unsuited,       // this way cannot rank the query, or a sort of it all is quicker
  guessed_wrong,  // the merge needed more of some group than its quota
  in_doubt,       // more precise totals might lead to other picks
};

// The stages that follow a selection. `merge` takes the lists in `sorted`.
struct LaterStages {
  GroupSort& sort;
  SortedGroups& sorted;
  FunctionRef<Merged()> merge;
};

class Selector {
 public:
  // Each attempt that does not settle the query is followed by a surer and slower one. `given` are
  // the query's statistics, or null if they are still to be taken.
  Outcome run(const Source& source, Selection selection, const GroupStatistics* given,
              const LaterStages& later) {
    const bool sampled = selection == Selection::one_pass;
    rough_totals_ = nullptr;
    Outcome outcome = sampled ? in_one_pass(source, later) : Outcome::unsuited;
    if (outcome == Outcome::ranked) return outcome;
    const bool coarse_has_failed = outcome == Outcome::in_doubt;

    const bool roughly = given || source.call.plan.sums_roughly(source.shape());
    const GroupStatistics statistics = given ? *given : first_pass(source, !roughly);
    rough_totals_ = statistics.totals;
    const auto attempt = [&](Precision precision) {
      return widen(source, statistics, precision, later,
                   [&] { return second_pass(source, selection, statistics.peaks); });
    };
    if (roughly) {
      if (weigher_.by_rough_totals<Path::rough_sums>(source, statistics, quotas_.contenders)) {
        note(Path::rough_sums);
        outcome = attempt(Precision::rough);
        if (outcome != Outcome::in_doubt) return outcome;
        note(Turn::sums_in_doubt);
      }
      sum_exactly(source, statistics.peaks);
    }

    weigher_.by_exact_sums(source, statistics, tables_.sums, quotas_.contenders);
    if (!coarse_has_failed) {
      outcome = attempt(Precision::coarse);
      if (outcome != Outcome::in_doubt) return outcome;
    }
    outcome = attempt(Precision::fine);
    EORANK_ASSERT(outcome != Outcome::in_doubt);
    return outcome;
  }

  // The same from raw scores, with rough totals alone.
  Outcome run_on_scores(const Source& source, const Runs& runs, const LaterStages& later) {
    note(Path::score_pass);
    Outcome outcome = Outcome::unsuited;
    if (score_pass_.read(source, runs) &&
        weigher_.by_rough_totals<Path::score_pass>(source, score_pass_, quotas_.contenders)) {
      rough_totals_ = score_pass_.totals;
      outcome = widen(source, score_pass_, Precision::rough, later, [&] {
        tables_.reservoir.begin(source, quotas_);
        return tables_.reservoir.take(score_pass_);
      });
    }
    if (outcome == Outcome::unsuited) note(Turn::scores_unsuited);
    if (outcome == Outcome::in_doubt) note(Turn::scores_in_doubt);
    return outcome;
  }

  // After a query has been ranked: a group's sum of p, but for what is shown.
  double sum_of(size_t code) const {
    return rough_totals_ ? rough_totals_[code] : tables_.sums.of(code).value();
  }

 private:
  // Of the totals: sums of floats, sums of integers, or where p is tiny, sums at its own scale.
  enum class Precision { rough, coarse, fine };

  // What one thread fills from its part of the input.
  struct alignas(64) Tables {
    FirstPass first;
    ExactSums sums;
    Reservoir reservoir;
  };

  Outcome in_one_pass(const Source& source, const LaterStages& later) {
    if (!Sample().guess(source, quotas_) ||
        !source.call.plan.keeps<Path::one_pass>(quotas_.sum, source.pool_size))
      return Outcome::unsuited;
    sum_and_filter(source);
    take_survivors(later);
    weigher_.keep_all(source, tables_.sums, quotas_.contenders);
    return merge(source, Precision::coarse, 0, later);
  }

  // Tries ever larger quotas. `fill` puts them in the reservoir, unless they do not suit it.
  template <class Statistics>
  Outcome widen(const Source& source, const Statistics& statistics, Precision precision,
                const LaterStages& later, FunctionRef<bool()> fill) {
    const double total_error = precision == Precision::rough ? statistics.total_error : 0;
    for (const Margin margin : {Margin::likely, Margin::ample, Margin::whole}) {
      quotas_.share_out(source, statistics, margin);
      if (!fill()) return Outcome::unsuited;
      take_survivors(later);
      const Outcome outcome = merge(source, precision, total_error, later);
      if (outcome != Outcome::guessed_wrong) return outcome;
    }
    return Outcome::guessed_wrong;
  }

  Outcome merge(const Source& source, Precision precision, double total_error,
                const LaterStages& later) {
    switch (deliver(source, later.sorted, precision, total_error) ? later.merge()
                                                                  : Merged::ran_out) {
      case Merged::complete:
        return Outcome::ranked;
      case Merged::in_doubt:
        return Outcome::in_doubt;
      case Merged::ran_out:
        break;
    }
    note(Turn::quota_missed);
    return Outcome::guessed_wrong;
  }

  // Fills the reservoir. Returns whether that suits the quotas.
  bool second_pass(const Source& source, Selection selection, const u32* peaks) {
    const Query& query = source.query;
    const Plan& plan = source.call.plan;
    if (selection == Selection::one_pass
            ? !plan.keeps<Path::one_pass>(quotas_.sum, source.pool_size)
            : !plan.keeps<Path::two_passes>(quotas_.sum, source.pool_size)) {
      note(Turn::kept_too_many);
      return false;
    }
    filter(source, peaks);
    Reservoir& reservoir = tables_.reservoir;
    if (reservoir.size() >= query.k || query.steps != StepKind::relevance) return true;
    if (query.scores) return false;  // the order of their zeros takes them all
    SecondPass(source, reservoir).add_zeros(query.k - reservoir.size());
    return true;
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
          tables.first.begin(query, peaks);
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

  void take_survivors(const LaterStages& later) {
    tables_.reservoir.end(later.sort, later.sorted);
    for (List& list : later.sorted.groups) list.code = quotas_.contenders[list.code].code;
  }

  // Gives every contender a list, with the size and the total of its whole group. Returns whether
  // each has its best at hand. Rough totals come with no sizes, but a list that falls short of what
  // was sure to be kept has no more.
  bool deliver(const Source& source, SortedGroups& sorted, Precision precision,
               double total_error) {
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
      const Shape shape{source.query.n, source.query.k, contenders.size()};
      if (precision != Precision::fine && source.call.plan.tries_coarse_totals(shape, error)) {
        note(Path::coarse_totals);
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
    double error = 0;
    for (const Contender& group : quotas_.contenders) {
      const size_t terms = group.count + source.shown.positions().size();
      error = std::max(error, static_cast<double>(terms) * 0x1p-62 / group.total);
    }
    return error + 0x1p-40;
  }

  // Where that leaves a pick in doubt, they take another pass.
  EORANK_NOINLINE void refine_totals(const Source& source, SortedGroups& sorted) const {
    note(Turn::fine_totals);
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

  const double* rough_totals_ = nullptr;  // of the last query, unless it took one pass
  Tables tables_;
  SmallBuffer<u32, 64> peaks_;
};

}  // namespace eorank::detail
