// The input: what one call of the interface asks for, and where each of its queries lies.
//
// A Call, its curves (curves.hpp) and its catalogue (catalogue.hpp) are only read, and serve every
// thread. For each query, a thread finds the excluded and the shown candidates, and reads the rest
// through source.hpp.
#pragma once

#include <cmath>

#include "core/baselines/baselines.hpp"
#include "core/input/catalogue.hpp"
#include "core/input/query.hpp"
#include "core/input/subsets.hpp"
#include "core/plan/request.hpp"
#include "core/rule/boosts.hpp"
#include "core/rule/strength.hpp"

namespace eorank::detail {

// Where one query lies in the flat arrays.
struct Slice {
  size_t number;  // its place in the batch
  size_t probs, labels, size;
  i64 first_index;  // what its first candidate is called, in the result and in subsets
  i64* out;         // with room for min(k, size) indices
};

struct Call {
  enum Layout { one_list, matrix, ragged };

  // `starts` are the checked offsets of ragged queries.
  Call(Probs all_probs, Labels all_labels, const Options& given, Layout its_layout, size_t queries,
       const Prepared& prepared, const i64* starts = nullptr)
      : probs(all_probs),
        labels(all_labels),
        curves(prepared.curves),
        boosts(prepared.boosts),
        catalogue(prepared.catalogue),
        options(given),
        strength(checked_strength(given.strength)),
        layout(its_layout),
        exclude("exclude", given.exclude, queries, starts),
        shown("shown", given.shown, queries, starts),
        seed_(given.seed),
        first_query_(prepared.first_query) {
    exclude.first_query = shown.first_query = first_query_;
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
    if (options.method == Method::stochastic && !shown.empty())
      throw std::invalid_argument(no_shown_with_draws);
    if (is_random() && !seed_ && !options.seeds) seed_ = fresh_seed();
  }

  static constexpr const char* no_shown_with_draws =
      "shown cannot be used with the stochastic method, whose draws would no longer give equal "
      "shares; for a later page, rank again with the same seed and a larger k";

  bool is_random() const { return options.method == Method::stochastic || boosts; }

  RandomDraws draws(size_t query) const {
    if (options.seeds) return RandomDraws(options.seeds[query]);
    return RandomDraws(is_random() ? RandomDraws::seed_of_query(*seed_, first_query_ + query)
                                   : seed_);
  }

  // Whether some candidates may be left out of the result.
  bool leaves_some_out() const {
    return options.exclude_mask.values || !exclude.empty() || !shown.empty();
  }

  const std::uint8_t* mask(const Slice& at) const {
    const Mask& given = options.exclude_mask;
    return given.values && !(given.shared && layout == matrix) ? given.values + at.probs
                                                               : given.values;
  }

  // Raw scores with their curves, which may point into `room`.
  Scores scores(size_t first, const Codes& codes, std::vector<const CurveView*>& room) const {
    return {probs + first, codes, catalogue ? catalogue->curves() : curves->table(codes, room)};
  }

  // The runs for the score pass, or null.
  const Runs* runs() const {
    return catalogue && !options.totals.values && !boosts ? catalogue->runs() : nullptr;
  }

  // The total that the caller has given for a label, or NaN.
  double total(size_t query, i64 label) const {
    const Totals& given = options.totals;
    if (!given.values || static_cast<u64>(label) >= given.count) return std::nan("");
    return given.values[query * given.query_stride + static_cast<size_t>(label)];
  }

  Probs probs;
  Labels labels;
  const GroupCurves* curves;   // if `probs` are raw scores
  const GroupBoosts* boosts;   // in place of the method
  const Catalogue* catalogue;  // if every query has the same labels
  const Options& options;
  Strength strength;
  Layout layout;
  Subsets exclude, shown;
  StepKind steps = StepKind::relevance;
  const Targets* targets = nullptr;  // in place of the method

 private:
  static double checked_strength(double value) {
    if (value >= 0 && value <= 1) return value;
    throw std::invalid_argument("strength must be from 0 to 1");
  }

  std::optional<u64> seed_;
  size_t first_query_;
};

}  // namespace eorank::detail
