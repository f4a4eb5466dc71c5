// One ranking from start to end:
//
//   input/   finds what is excluded or shown, turns labels into codes, and scores into p;
//   select/  for a top k, keeps only each group's best, and sums the rest;
//   sort/    puts each group in descending order of p, with its total;
//   merge/   interleaves the groups by a rule from rule/. Candidates with p = 0 come last.
//
// plan/plan.hpp says which algorithm each stage uses. A Pipeline is one thread's scratch memory,
// which it keeps from one query of a batch to the next.
#pragma once

#include <memory>

#include "core/input/given_totals.hpp"
#include "core/merge/merge.hpp"
#include "core/select/rising_floors.hpp"
#include "core/select/selector.hpp"

namespace eorank::detail {

class Pipeline {
 public:
  explicit Pipeline(const Call& call) : call_(call) {}

  // `values` are the query's probabilities or scores. Returns how many indices it has written.
  size_t rank(const Slice& at, Probs values, Threads threads) {
    left_out_.find(call_, at);
    return rank(at, values, threads, left_out_, nullptr);
  }

  // Neighbouring rows with shared labels, at most `transposed_rows` of them. Calls done(row, count)
  // for each.
  template <class Done>
  void rank_transposed(const Slice* rows, size_t count, Done done) {
    if (!together_) together_ = std::make_unique<Together>();
    const u64* hidden[transposed_rows];
    for (size_t i = 0; i < count; ++i) {
      together_->left_out[i].find(call_, rows[i]);
      hidden[i] = together_->left_out[i].shown.hidden();
    }
    const Query first{call_.probs + rows->probs,
                      call_.catalogue->groups().codes(),
                      rows->size,
                      std::clamp<size_t>(call_.options.k, 1, rows->size),
                      call_.steps,
                      call_.plan};
    together_->first_pass.read(first, count, hidden);
    for (size_t i = 0; i < count; ++i) {
      const GroupStatistics statistics = together_->first_pass.of(i);
      done(rows[i],
           rank(rows[i], call_.probs + rows[i].probs, {}, together_->left_out[i], &statistics));
    }
  }

 private:
  struct LeftOut {
    Exclusions exclusions;
    Shown shown;

    void find(const Call& call, const Slice& at) {
      exclusions.find(call, at);
      shown.find(call, at, exclusions);
    }
  };

  struct Together {
    LeftOut left_out[transposed_rows];
    TransposedPass first_pass;
  };

  size_t rank(const Slice& at, Probs values, Threads threads, const LeftOut& left_out,
              const GroupStatistics* statistics) {
    const Exclusions& exclusions = left_out.exclusions;
    const Shown& shown = left_out.shown;
    const size_t left = at.size - exclusions.count();
    const size_t count = std::min(call_.options.k, left - shown.positions().size());
    if (left == 0) return 0;
    // Even k = 0 reads the input, to refuse what any other k would. DetConstSort reads one more.
    const size_t depth = std::clamp<size_t>(count + (call_.targets != nullptr), 1, left);
    const auto rank_with = [&](const PreparedGroups& groups) {
      Query query{values, groups.codes(), at.size, depth, call_.steps, call_.plan};
      query.draws = call_.draws(at.number);
      query.threads = threads;
      query.excluded = exclusions.view();
      const Source source{call_, at.number, query, left, shown, exclusions.bits(), shown.hidden()};
      std::optional<Scores> scores;
      if (call_.curves) {
        query.scores = &scores.emplace(call_.scores(values, query.codes, curve_of_));
        query.is_raw = true;
      }
      if (call_.boosts) query.boosts = call_.boosts->draw(query.codes, query.draws, boosts_);
      if (select(source, query, statistics, at.out, count) != Outcome::ranked) {
        sort_all(source, at.out, count);
      } else if (double* const sums = call_.sums_of(at.number)) {
        report_selected(source, sums);
      }
    };
    const Labels labels = call_.labels + at.labels;
    if (call_.catalogue) {
      rank_with(call_.catalogue->groups());
    } else {
      rank_with(at.size <= max_packed ? groups_.hold(labels, at.size)
                                      : groups_.scan(labels, at.size, threads));
    }
    EORANK_ASSERT(std::all_of(at.out, at.out + count,
                              [&](i64 index) { return static_cast<size_t>(index) < at.size; }));
    for (size_t i = 0; at.first_index && i < count; ++i) at.out[i] += at.first_index;
    return count;
  }

  // `query` is the source's own, which may get its probabilities here.
  Outcome select(const Source& source, Query& query, const GroupStatistics* statistics, i64* out,
                 size_t count) {
    const Plan& plan = call_.plan;
    const auto merge = [&] { return finish(source, out, count); };
    const LaterStages later{sort_, sorted_, merge};
    if (const Runs* const runs = runs_for(source);
        runs && selector_.run_on_scores(source, *runs, later) == Outcome::ranked)
      return Outcome::ranked;
    if (query.is_raw && plan.calibrates_whole(query.n)) query = calibrated(query, probs_);

    const Reading reading = statistics     ? Reading::statistics
                            : query.is_raw ? Reading::raw_scores
                                           : Reading::probabilities;
    const Selection selection = plan.selection(source.shape(), reading);
    note(path_of(selection));
    switch (selection) {
      case Selection::rising_floors:
        check_shown_boosts(source);
        return rising_floors_.run(source, sort_, sorted_) && merge() == Merged::complete
                   ? Outcome::ranked
                   : Outcome::unsuited;
      case Selection::one_pass:
      case Selection::two_passes:
        if (plan.gathers_pool(source.pool_size, query.n, reading)) {
          const Query pool = source.plain_arrays(gathered_);
          return selector_.run({call_, source.number, pool, pool.n, source.shown}, selection,
                               nullptr, later);
        }
        return selector_.run(source, selection, statistics, later);
      case Selection::no_selection:
        break;
    }
    return Outcome::unsuited;
  }

  // Null if the query is not to take the score pass.
  const Runs* runs_for(const Source& source) {
    const Query& query = source.query;
    const Plan& plan = call_.plan;
    if (!query.is_raw) return nullptr;
    if (call_.catalogue) return plan.passes_over_scores(source.shape()) ? call_.runs() : nullptr;
    const CurveTable& curves = query.scores->curves;
    if (!plan.lists_own_runs(source.shape(), call_.layout.candidates(), curves.any_isotonic,
                             query.threads))
      return nullptr;
    note(Path::own_runs);
    return runs_.prepare(query.codes, query.n, curves) ? &runs_ : nullptr;
  }

  // The groups' sums, after a selection. Under boosts, that has taken none.
  void report_selected(const Source& source, double* sums) const {
    const Codes& codes = source.query.codes;
    if (call_.boosts) {
      source.each_block(0, source.query.n, source.excluded, [&](const Block& block) {
        for (size_t i = 0; i < block.size; ++i) sums[codes.label(block.codes[i])] += block.probs[i];
      });
      return;
    }
    for (size_t code = 0; code < codes.count; ++code)
      sums[codes.label(code)] = selector_.sum_of(code);
    source.shown.each(source.query, [&](u32 code, double p) { sums[codes.label(code)] += p; });
  }

  // The general path.
  void sort_all(const Source& source, i64* out, size_t count) {
    if (call_.boosts) check_boosts(source);
    const bool is_long = source.query.n > tuning::kept_scratch;
    if (is_long) {
      selector_ = {};
      rising_floors_ = {};
    }
    Query pool = source.plain_arrays(gathered_);
    pool.k = std::min(pool.n, pool.k + source.shown.positions().size());
    sort_.run(pool, sorted_, count == pool.k ? out : nullptr);
    if (double* const sums = call_.sums_of(source.number)) {
      for (const List& group : sorted_.groups) sums[pool.codes.label(group.code)] = group.total;
    }
    source.shown.take_out(source.query, sorted_);
    drop_idle_lists(source, sorted_, weights_);
    if (is_long) {
      sort_ = {};
      gathered_ = {};  // make room for the merge
    }
    if (finish(source, out, count) != Merged::complete)
      throw SawBadProbability{};  // it has changed
  }

  // From sorted groups to indices.
  Merged finish(const Source& source, i64* out, size_t count) {
    if (call_.options.totals.values) apply_totals(source, sorted_);
    if (call_.plan.traits().shown == OnScreen::count_in_shares)
      source.shown.start_shares(source.query, sorted_);
    return merger_.run(call_, source.query, sorted_, out, count);
  }

  const Call& call_;
  LeftOut left_out_;
  std::unique_ptr<Together> together_;
  PreparedGroups groups_;                   // unless the call has one for all its queries
  std::vector<const CurveView*> curve_of_;  // the same
  Runs runs_;                               // the same
  Buffer<double> probs_, boosts_;
  RisingFloors rising_floors_;
  Gathered gathered_;
  Buffer<u32> weights_;
  Selector selector_;
  GroupSort sort_;
  SortedGroups sorted_;
  Merger merger_;
};

}  // namespace eorank::detail
