// A request that has been checked, with its plan, and where each of its queries lies.
//
// A Call, its curves (input/curves.hpp) and its catalogue (input/catalogue.hpp) are only read, and
// serve every thread. For each query, a thread finds the excluded and the shown candidates, and
// reads the rest through input/source.hpp.
#pragma once

#include <cmath>

#include "core/baselines/baselines.hpp"
#include "core/input/catalogue.hpp"
#include "core/input/query.hpp"
#include "core/input/subsets.hpp"
#include "core/rule/boosts.hpp"
#include "core/rule/strength.hpp"
#include "core/runtime/fresh_seed.hpp"

namespace eorank::detail {

// The one place where a request's fields become a rule and features. It names every field, so a new
// one does not compile until it has been given a feature here, or has been declared harmless.
inline Plan plan_of(const Request& request) {
  [[maybe_unused]] const auto& [probs, labels, layout, options, curves, boosts, catalogue,
                                scored_by, slots, sums, first_query, steps, targets] = request;
  [[maybe_unused]] const auto& [k, method, seed, threads, totals, seeds, exclude, exclude_mask,
                                shown, unprepared_curves, strength, unprepared_boosts] = options;
  if (rule_of(method) == Rule::count)
    throw std::invalid_argument("the method must be one of eorank::Method's own values");
  Features features;
  features.add(Feature::seed, seed || seeds);
  features.add(Feature::curves, curves);
  features.add(Feature::strength, strength != 1);
  features.add(Feature::totals, totals.values);
  features.add(Feature::exclude, exclude.count || exclude_mask.values);
  features.add(Feature::shown, shown.count);
  features.add(Feature::sums, sums.values);
  features.add(Feature::headcount, steps == StepKind::headcount);
  features.add(Feature::untried, probe.untried);
  return {targets ? Rule::targets : boosts ? Rule::boosts : rule_of(method), features};
}

// Where one query lies in the flat arrays.
struct Slice {
  size_t number = 0;  // its place in the batch
  size_t probs = 0, labels = 0, size = 0;
  i64 first_index = 0;  // what its first candidate is called, in the result and in subsets
  i64* out = nullptr;   // with room for min(k, size) indices
};

// It points into the request. Any offsets of the layout have been checked, and cannot change.
struct Call {
  explicit Call(const Request& request, Output given_output = {})
      : probs(request.probs),
        labels(request.labels),
        layout(request.layout),
        options(request.options),
        curves(request.curves),
        boosts(request.boosts),
        catalogue(request.catalogue),
        scored_by(request.scored_by),
        slots(request.slots),
        steps(request.steps),
        targets(request.targets),
        output(given_output),
        plan(plan_of(request)),
        strength(checked_strength(options.strength)),
        exclude("exclude", options.exclude, layout, request.first_query),
        shown("shown", options.shown, layout, request.first_query),
        sums_(request.sums),
        seed_(options.seed),
        first_query_(request.first_query) {
    if (labels.width != 1 && labels.width != 2 && labels.width != 4 && labels.width != 8) {
      throw std::invalid_argument("a label must be 1, 2, 4 or 8 bytes wide, not " +
                                  std::to_string(labels.width));
    }
    if (boosts &&
        (options.method != Method::greedy || !strength.is_full() || options.totals.values)) {
      throw std::invalid_argument(
          "boosts take the place of the method, its strength and any totals; leave those as they "
          "are by default");
    }
    if (!shown.empty()) check_takes_shown(plan.traits());
    if (is_random() && !seed_ && !options.seeds) seed_ = fresh_seed();
  }

  static void check_takes_shown(const RuleTraits& rule) {
    if (rule.shown != OnScreen::refused) return;
    throw std::invalid_argument(
        std::string("shown cannot be used with the ") + rule.name +
        " method, whose draws would no longer give equal shares; for a later page, rank again with "
        "the same seed and a larger k");
  }

  EORANK_INLINE Slice slice(size_t query) const {
    EORANK_ASSERT(query < layout.queries);
    Slice at;
    at.number = query;
    if (layout.kind == Layout::ragged) {
      at.first_index = layout.offsets[query];
      at.probs = at.labels = static_cast<size_t>(at.first_index);
      at.size = static_cast<size_t>(layout.offsets[query + 1]) - at.probs;
      at.out = output.order + output.offsets[query];
    } else {
      at.size = layout.n;
      at.probs = query * at.size;
      at.labels = layout.shared_labels ? 0 : at.probs;
      if (output.order) at.out = output.order + query * std::min(options.k, at.size);
    }
    return at;
  }

  bool is_random() const { return plan.traits().order == Order::drawn; }

  RandomDraws draws(size_t query) const {
    if (options.seeds) return RandomDraws(options.seeds[query]);
    return RandomDraws(is_random() ? RandomDraws::seed_of_query(*seed_, first_query_ + query)
                                   : seed_);
  }

  // Whether some candidates may be left out of the result.
  bool leaves_some_out() const { return plan.uses(Feature::exclude) || plan.uses(Feature::shown); }

  // Whether an index of n, which fills up a result, is passed over in a subset.
  bool has_padding() const { return layout.kind == Layout::matrix || layout.is_padded; }

  // Where a query's sums go, or null.
  double* sums_of(size_t query) const {
    return sums_.values ? sums_.values + query * sums_.stride : nullptr;
  }

  bool shares_mask() const { return options.exclude_mask.shared && layout.kind == Layout::matrix; }
  const std::uint8_t* mask(const Slice& at) const {
    const std::uint8_t* const given = options.exclude_mask.values;
    return given && !shares_mask() ? given + at.probs : given;
  }

  // Raw scores with their curves, which may point into `room`.
  Scores scores(Probs values, const Codes& codes, std::vector<const CurveView*>& room) const {
    return {values, codes, catalogue ? catalogue->curves() : curves->table(codes, room)};
  }

  // The runs for the score pass, or null.
  const Runs* runs() const { return catalogue ? catalogue->runs() : nullptr; }

  // The total that the caller has given for a label, or NaN.
  double total(size_t query, i64 label) const {
    const Totals& given = options.totals;
    if (!given.values || static_cast<u64>(label) >= given.count) return std::nan("");
    return given.values[query * given.query_stride + static_cast<size_t>(label)];
  }

  Probs probs;
  Labels labels;
  Layout layout;
  const Options& options;
  const GroupCurves* curves;   // if `probs` are raw scores
  const GroupBoosts* boosts;   // in place of the method
  const Catalogue* catalogue;  // if every query has the same labels
  const Ranker* scored_by;     // if `probs` are users' factors
  const u32* slots;
  StepKind steps;
  const Targets* targets;  // in place of the method
  Output output;
  Plan plan;
  Strength strength;
  Subsets exclude, shown;

 private:
  static double checked_strength(double value) {
    if (value >= 0 && value <= 1) return value;
    throw std::invalid_argument("strength must be from 0 to 1");
  }

  Request::Sums sums_;
  std::optional<u64> seed_;
  size_t first_query_;
};

}  // namespace eorank::detail
