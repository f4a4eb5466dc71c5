// The C++ interface: checks arguments and calls the core. The core is compiled here, not in the
// caller's project, so its speed and its rounding do not depend on the caller's flags.
#include "eorank/eorank.hpp"

#include <cmath>
#include <cstdio>
#include <string>

#include "core/batch/predict.hpp"
#include "core/batch/schedule.hpp"
#include "core/plan/request.hpp"
#include "core/ranker/recommend.hpp"
#include "core/runtime/float_mode.hpp"

namespace eorank {
namespace {

using detail::Call;
using detail::i64;
using detail::Layout;
using detail::Request;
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

// Runs `work`, and names the first bad probability, score or label in the pool if it meets any.
void checked(const Call& call, detail::FunctionRef<void()> work, bool refuses_padding = true) {
  try {
    return work();
  } catch (const detail::SawBadProbability&) {
    for (size_t j = 0; j < call.layout.queries; ++j) {
      const Slice at = call.slice(j);
      detail::refuse_first_bad(call, at, call.probs + at.probs, refuses_padding);
    }
  }
  throw std::invalid_argument("probs or groups changed during the call; pass a copy");
}

// Each public call starts here.
size_t prepare_and_rank(Probs probs, Labels groups, Layout layout, const Options& options,
                        detail::Output output) {
  const detail::StandardFloats standard;
  std::optional<detail::GroupCurves> curves;
  std::optional<detail::GroupBoosts> boosts;
  Request request;
  request.probs = probs;
  request.labels = groups;
  request.layout = layout;
  request.options = options;
  if (options.curves.values) request.curves = &curves.emplace(options.curves);
  if (options.boosts.factors) request.boosts = &boosts.emplace(options.boosts);
  return detail::rank(request, output);
}

// Fills the places that a query has left empty with its length.
void fill_up(const Slice& query, size_t k, size_t count) {
  std::fill(query.out + count, query.out + std::min(k, query.size), static_cast<i64>(query.size));
}

size_t rank_list(const Request& request, detail::Output output) {
  const size_t n = request.layout.n;
  check_size(n);
  const Call call(request, output);
  size_t count = 0;
  if (request.scored_by) {
    const auto done = [&](const Slice& at, size_t written) {
      fill_up(at, call.options.k, count = written);
    };
    detail::Recommender(call, *request.scored_by, done).run();
    return count;
  }
  checked(call, [&] {
    const unsigned team_size = detail::threads_for(n, call.options.threads);
    detail::Team team(team_size);
    count = detail::Pipeline(call).rank(call.slice(0), call.probs, {team, team_size});
    fill_up(call.slice(0), call.options.k, count);
  });
  return count;
}

size_t rank_matrix(const Request& request, detail::Output output) {
  const size_t rows = request.layout.queries, n = request.layout.n,
               k = std::min(request.options.k, n);
  check_size(n, "each row of probs");
  Call call(request, output);
  if (n == 0) return 0;
  std::optional<detail::Catalogue> shared;
  if (request.layout.shared_labels && rows > 1 && !call.catalogue) {
    call.catalogue = &shared.emplace(call.labels, n, call.curves);
    const bool isotonic = call.curves && call.curves->all().any_isotonic;
    if (call.plan.lists_runs(rows, {n, k, shared->groups().count()}, isotonic))
      shared->prepare_runs();
  }
  const auto done = [=](const Slice& at, size_t count) { fill_up(at, k, count); };
  request.scored_by ? detail::Recommender(call, *request.scored_by, done).run()
                    : checked(call, [&] { detail::rank_batch(call, done); });
  return k;
}

size_t rank_queries(Request request, detail::Output output) {
  const size_t queries = request.layout.queries, k = request.options.k;
  // Work from a copy, which no other thread can change once it has been checked.
  const std::vector<i64> starts(request.layout.offsets, request.layout.offsets + queries + 1);
  request.layout.offsets = starts.data();
  const size_t size = ragged_size(starts.data(), queries, request.layout.n, k);
  if (size > output.capacity) {
    throw std::invalid_argument("order has room for " + to_string(output.capacity) +
                                " indices, but needs " + to_string(size));
  }
  const Call call(request, output);
  output.offsets[0] = 0;
  for (size_t j = 0; j < queries; ++j) {
    const auto length = static_cast<size_t>(starts[j + 1] - starts[j]);
    output.offsets[j + 1] = output.offsets[j] + static_cast<i64>(std::min(k, length));
  }
  std::vector<size_t> counts(call.leaves_some_out() ? queries : 0);
  checked(call, [&] {
    detail::rank_batch(call, [&](const Slice& at, size_t count) {
      if (!counts.empty()) counts[at.number] = count;
    });
  });
  if (counts.empty()) return size;

  size_t end = 0;  // closes the gaps behind the queries that ran out
  for (size_t j = 0; j < queries; end += counts[j++]) {
    if (counts[j])
      std::memmove(output.order + end, output.order + output.offsets[j], counts[j] * sizeof(i64));
    output.offsets[j] = static_cast<i64>(end);
  }
  output.offsets[queries] = static_cast<i64>(end);
  return end;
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

size_t detail::rank(const Request& request, Output output) {
  if (request.curves && !request.curves->all().monotone)
    throw std::invalid_argument("a curve's knots both rise and fall, so it cannot order scores");

  switch (request.layout.kind) {
    case Layout::one_list:
      return rank_list(request, output);
    case Layout::matrix:
      return rank_matrix(request, output);
    case Layout::ragged:
      break;
  }
  return rank_queries(request, output);
}

void detail::predict(const Request& request, bool refuses_padding, double* probs) {
  const Call call(request);
  if (call.layout.candidates() == 0) return;
  checked(call, [&] { predict_rows(call, refuses_padding, probs); }, refuses_padding);
}

size_t rank(Probs probs, Labels groups, size_t n, i64* order, const Options& options) {
  return prepare_and_rank(probs, groups, Layout::of_list(n), options, {order});
}

size_t rank_rows(Probs probs, Labels groups, bool shared_groups, size_t rows, size_t n, i64* order,
                 const Options& options) {
  return prepare_and_rank(probs, groups, Layout::of_rows(rows, n, shared_groups), options, {order});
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
  return prepare_and_rank(probs, groups, Layout::of_offsets(offsets, queries, n), options,
                          {order, capacity, order_offsets});
}

const char* instruction_set() { return detail::kernels().name; }

}  // namespace eorank
