// The C++ interface: checks arguments and calls the core. The core is compiled here, not in the
// caller's project, so its speed and its rounding do not depend on the caller's flags.
#include "eorank/eorank.hpp"

#include <cmath>
#include <cstdio>
#include <string>

#include "core/batch/predict.hpp"
#include "core/batch/schedule.hpp"
#include "core/plan/request.hpp"
#include "core/runtime/float_mode.hpp"

namespace eorank {
namespace {

using detail::Call;
using detail::i64;
using detail::Prepared;
using detail::Slice;
using std::size_t;
using std::to_string;

std::string show(double value) {
  char text[32];
  std::snprintf(text, sizeof text, "%.17g", value);
  return text;
}

void check_size(size_t n, const char* what = "probs", size_t query = all) {
  if (n <= max_candidates) return;
  throw std::invalid_argument(what + (query == all ? "" : " " + to_string(query)) + " has " +
                              to_string(n) + " candidates, but one ranking holds at most " +
                              to_string(max_candidates) +
                              "; rank each group's best and pass totals");
}

i64 label_at(const Call& call, size_t place) {
  if (!call.labels.data) return 0;
  detail::u64 ordinal;
  detail::kernels().label_ordinals(call.labels + place, 1, &ordinal);
  return static_cast<i64>(call.labels.is_signed ? ordinal ^ detail::sign_bit : ordinal);
}

void check_score(const Call& call, size_t at, size_t place, bool refuses_padding) {
  const double score = call.probs[at];
  const bool takes_probs = !call.curves->all().margins.empty();
  if (!std::isfinite(score) || (detail::is_padding(score) && (refuses_padding || takes_probs)))
    throw InvalidScore(at, score, "which is no score; to leave a candidate out, use exclude");
  if (takes_probs && !(score >= 0 && score <= 1))
    throw InvalidScore(at, score, "but curves with margins take scores in [0, 1]");
  if (call.curves->of(label_at(call, place)) == &detail::no_curve)
    throw InvalidScore(at, score, "but its label has no curve; labels index the curves, from 0");
}

// Runs `work`, and names the first bad probability, score or label in the pool if it meets any.
template <class SliceOf, class Work>
void checked(const Call& call, size_t queries, SliceOf slice, Work work,
             bool refuses_padding = true) {
  try {
    return work();
  } catch (const detail::SawBadProbability&) {
    detail::Exclusions exclusions;
    for (size_t j = 0; j < queries; ++j) {
      const Slice at = slice(j);
      exclusions.find(call, at);
      for (size_t i = 0; i < at.size; ++i) {
        const double p = call.probs[at.probs + i];
        detail::checkpoint_at(i);
        if (detail::has_bit(exclusions.bits(), i)) continue;
        if (call.curves) {
          check_score(call, at.probs + i, at.labels + i, refuses_padding);
        } else if (!(p >= 0 && p <= 1)) {
          throw InvalidProbability(at.probs + i, p);
        }
        if (call.boosts && std::isnan(call.boosts->of(label_at(call, at.labels + i)).factor))
          throw detail::MissingBoost(at.labels + i, label_at(call, at.labels + i));
      }
    }
  }
  throw std::invalid_argument("probs or groups changed during the call; pass a copy");
}

// Calls work(prepared), with the options' curves and boosts. Each public call starts here. Those in
// `detail` are for the Python package, which has set the floating-point mode already.
template <class Work>
size_t with_prepared(const Options& options, Work work) {
  const detail::StandardFloats standard;
  std::optional<detail::GroupCurves> curves;
  std::optional<detail::GroupBoosts> boosts;
  Prepared prepared;
  if (options.curves.values) prepared.curves = &curves.emplace(options.curves);
  if (options.boosts.factors) prepared.boosts = &boosts.emplace(options.boosts);
  return work(prepared);
}

const Prepared& for_ranking(const Prepared& prepared) {
  if (!prepared.curves || prepared.curves->all().monotone) return prepared;
  throw std::invalid_argument("a curve's knots both rise and fall, so it cannot order scores");
}

// Fills the places that a query has left empty with its length.
void fill_up(const Slice& query, size_t k, size_t count) {
  std::fill(query.out + count, query.out + std::min(k, query.size), static_cast<i64>(query.size));
}

size_t rank_one(Probs probs, Labels groups, size_t n, i64* order, const Options& options,
                const Prepared& prepared, detail::StepKind steps,
                const detail::Targets* targets = nullptr) {
  check_size(n);
  Call call(probs, groups, options, Call::one_list, 1, for_ranking(prepared));
  call.steps = steps;
  call.targets = targets;
  const auto whole = [=](size_t) { return Slice{0, 0, 0, n, 0, order}; };
  size_t count = 0;
  checked(call, 1, whole, [&] {
    const unsigned team_size = detail::threads_for(n, options.threads);
    detail::Team team(team_size);
    count = detail::Pipeline(call).rank(whole(0), {team, team_size});
    fill_up(whole(0), options.k, count);
  });
  return count;
}

const char* remedy(double p) {
  if (std::isnan(p) || (std::isinf(p) && p < 0)) return "; to leave a candidate out, use exclude";
  return std::abs(p - 0.5) < 0.5 + 1e-5 ? "; that is rounding, so clip it" : "";
}

}  // namespace

InvalidProbability::InvalidProbability(size_t at, double found)
    : std::invalid_argument("probs[" + to_string(at) + "] is " + show(found) +
                            ", but must be a calibrated probability in [0, 1]" + remedy(found)),
      position(at),
      value(found) {}

InvalidScore::InvalidScore(size_t at, double found, const char* problem)
    : std::invalid_argument("scores[" + to_string(at) + "] is " + show(found) + ", " + problem),
      position(at),
      value(found) {}

detail::MissingBoost::MissingBoost(size_t at, i64 label)
    : std::invalid_argument("groups[" + to_string(at) + "] is " + to_string(label) +
                            ", which has no boost; labels index the boosts, from 0"),
      position(at) {}

InvalidTotal::InvalidTotal(size_t in_query, i64 of_label, double given, double group_sum)
    : std::invalid_argument("the total of group " + to_string(of_label) + " in query " +
                            to_string(in_query) + " is " + show(given) +
                            ", but must be finite and at least the group's own sum, " +
                            show(group_sum)),
      query(in_query),
      label(of_label),
      total(given),
      sum(group_sum) {}

size_t rank(Probs probs, Labels groups, size_t n, i64* order, const Options& options) {
  return with_prepared(options, [&](const Prepared& prepared) {
    return detail::rank(probs, groups, n, order, options, prepared);
  });
}

size_t detail::rank(Probs probs, Labels groups, size_t n, i64* order, const Options& options,
                    const Prepared& prepared) {
  return rank_one(probs, groups, n, order, options, prepared, StepKind::relevance);
}

size_t detail::rank_by_headcount(Probs probs, Labels groups, size_t n, i64* order,
                                 const Options& options, const Targets* targets) {
  return rank_one(probs, groups, n, order, options, {}, StepKind::headcount, targets);
}

size_t rank_rows(Probs probs, Labels groups, bool shared_groups, size_t rows, size_t n, i64* order,
                 const Options& options) {
  return with_prepared(options, [&](const Prepared& prepared) {
    return detail::rank_rows(probs, groups, shared_groups, rows, n, order, options, prepared);
  });
}

size_t detail::rank_rows(Probs probs, Labels groups, bool shared_groups, size_t rows, size_t n,
                         i64* order, const Options& options, const Prepared& prepared) {
  check_size(n, "each row of probs");
  const size_t k = std::min(options.k, n);
  Call call(probs, groups, options, Call::matrix, rows, for_ranking(prepared));
  if (n == 0) return 0;
  std::optional<Catalogue> shared;
  if (shared_groups && rows > 1 && !call.catalogue) {
    call.catalogue = &shared.emplace(groups, n, call.curves);
    if (call.curves && !options.totals.values && !call.boosts &&
        lists_runs(rows, n, k, shared->groups().count(), call.curves->all().any_isotonic))
      shared->prepare_runs();
  }
  const auto row = [=](size_t j) {
    return Slice{j, j * n, shared_groups ? 0 : j * n, n, 0, order + j * k};
  };
  checked(call, rows, row, [&] {
    detail::rank_batch(call, rows * n, rows, row,
                       [=](const Slice& at, size_t count) { fill_up(at, k, count); });
  });
  return k;
}

void detail::predict(Probs scores, Labels groups, bool shared_groups, size_t rows, size_t n,
                     double* probs, const Options& options, const GroupCurves& curves,
                     bool refuses_padding) {
  Call call(scores, groups, options, Call::matrix, rows, {&curves});
  if (rows * n == 0) return;
  const auto row = [=](size_t j) {
    return Slice{j, j * n, shared_groups ? 0 : j * n, n, 0, nullptr};
  };
  checked(
      call, rows, row,
      [&] { predict_rows(call, rows, row, shared_groups, refuses_padding, probs); },
      refuses_padding);
}

size_t ragged_size(const i64* offsets, size_t queries, size_t n, size_t k) {
  const auto refuse = [](size_t j, i64 value, const std::string& rule) {
    throw std::invalid_argument("offsets[" + to_string(j) + "] is " + to_string(value) +
                                ", but offsets must " + rule +
                                "; query j is [offsets[j], offsets[j + 1])");
  };
  i64 begin = offsets[0];
  if (begin != 0) refuse(0, begin, "start at 0");
  size_t size = 0;
  for (size_t j = 1; j <= queries; ++j) {
    const i64 end = offsets[j];
    if (end < begin) refuse(j, end, "never decrease, and the one before is " + to_string(begin));
    if (static_cast<size_t>(end) > n) {
      refuse(j, end, "not pass the number of candidates, " + to_string(n));
    }
    check_size(static_cast<size_t>(end - begin), "query", j - 1);
    size += std::min(k, static_cast<size_t>(end - begin));
    begin = end;
  }
  if (static_cast<size_t>(begin) != n) {
    refuse(queries, begin, "end at the number of candidates, " + to_string(n));
  }
  return size;
}

size_t rank_ragged(Probs probs, Labels groups, size_t n, const i64* offsets, size_t queries,
                   i64* order, size_t capacity, i64* order_offsets, const Options& options) {
  return with_prepared(options, [&](const Prepared& prepared) {
    return detail::rank_ragged(probs, groups, n, offsets, queries, order, capacity, order_offsets,
                               options, prepared);
  });
}

size_t detail::rank_ragged(Probs probs, Labels groups, size_t n, const i64* offsets, size_t queries,
                           i64* order, size_t capacity, i64* order_offsets, const Options& options,
                           const Prepared& prepared) {
  // Work from a copy, which no other thread can change once it has been checked.
  const std::vector<i64> starts(offsets, offsets + queries + 1);
  const size_t size = ragged_size(starts.data(), queries, n, options.k);
  if (size > capacity) {
    throw std::invalid_argument("order has room for " + to_string(capacity) +
                                " indices, but needs " + to_string(size));
  }
  Call call(probs, groups, options, Call::ragged, queries, for_ranking(prepared), starts.data());
  const auto query = [&](size_t j) {
    const auto begin = static_cast<size_t>(starts[j]);
    return Slice{j,         begin,
                 begin,     static_cast<size_t>(starts[j + 1]) - begin,
                 starts[j], order + order_offsets[j]};
  };
  order_offsets[0] = 0;
  for (size_t j = 0; j < queries; ++j) {
    order_offsets[j + 1] = order_offsets[j] + static_cast<i64>(std::min(options.k, query(j).size));
  }
  std::vector<size_t> counts(call.leaves_some_out() ? queries : 0);
  checked(call, queries, query, [&] {
    detail::rank_batch(call, n, queries, query, [&](const Slice& at, size_t count) {
      if (!counts.empty()) counts[at.number] = count;
    });
  });
  if (counts.empty()) return size;

  size_t end = 0;  // closes the gaps behind the queries that ran out
  for (size_t j = 0; j < queries; end += counts[j++]) {
    if (counts[j]) std::memmove(order + end, order + order_offsets[j], counts[j] * sizeof *order);
    order_offsets[j] = static_cast<i64>(end);
  }
  order_offsets[queries] = static_cast<i64>(end);
  return end;
}

const char* instruction_set() { return detail::kernels().name; }

}  // namespace eorank
