// Calls of the C interface, made from the fuzzer's bytes. The first bytes choose the call and its
// sizes; the rest are its values, continued by a generator when they run out.
#pragma once

#include <cmath>
#include <cstring>
#include <random>

#include "eorank/eorank.h"
#include "plain_rule.hpp"
#include "source.hpp"

extern bool fuzz_long_cases;  // long enough for threads, and too slow for libFuzzer

namespace {

double probability(Source& source, size_t style) {
  const auto uniform = [&] { return static_cast<double>(source.bytes(6)) * 0x1p-48; };
  const auto exponent = [&](size_t limit) { return -static_cast<int>(source.below(limit)); };
  switch (style) {
    case 0:
      return uniform();
    case 1:
      return static_cast<double>(source.below(11)) / 10;
    case 2:
      return 0.25;
    case 3:
      return std::ldexp(1.0, exponent(1080));
    case 4:
      return uniform() * 1e-300;
    case 5:
      return 1 - std::ldexp(1.0, exponent(60));
    case 6:
      return 0.5 + static_cast<double>(source.bytes(2)) * 0x1p-53;
    case 7:
      return source.below(8) ? -0.0 : uniform();
    case 8: {  // near ties, which the lanes must leave in doubt
      // One read to a statement: compilers evaluate arguments in different orders.
      const double level = static_cast<double>(1 + source.below(4)) / 5;
      const double nudge = uniform();
      return level + std::ldexp(nudge, exponent(12) - 24);
    }
    default:
      return uniform() * uniform();
  }
}

struct Call {
  std::vector<double> p, totals;
  std::vector<int64_t> labels, offsets;
  int32_t prob_type, group_type;
  int64_t k;
  eorank_options options{};
  enum Shape { one, rows, shared_rows, ragged } shape;
};

Call read_call(Source& source) {
  Call call;
  call.shape = static_cast<Call::Shape>(source.below(4));
  const size_t scale = source.below(fuzz_long_cases ? 256 : 255);
  const size_t longest = scale == 255  ? 420000
                         : scale > 248 ? 20000
                         : scale > 235 ? 4400
                         : scale > 190 ? 700
                                       : 40;
  // Sixteen or more fill the lanes.
  const size_t most_queries = longest > 4400 || source.below(longest > 40 ? 6 : 2) ? 3 : 36;
  const size_t queries = call.shape == Call::one ? 1 : 1 + source.below(most_queries),
               length = source.below(longest);
  call.offsets = {0};
  for (size_t j = 0; j < queries; ++j) {
    call.offsets.push_back(call.offsets.back() + static_cast<int64_t>(call.shape == Call::ragged
                                                                          ? source.below(longest)
                                                                          : length));
  }
  const size_t groups = 1 + source.below(source.below(2) ? 5 : scale > 248 ? 70 : 120);
  const size_t most_picks[] = {20, longest / 20, longest};
  call.k = source.below(2) ? EORANK_ALL
                           : static_cast<int64_t>(source.below(most_picks[source.below(3)]));
  call.prob_type = static_cast<int32_t>(source.below(2));
  call.group_type = EORANK_INT8 + static_cast<int32_t>(source.below(8));
  call.options.size = sizeof call.options;
  call.options.method = static_cast<int64_t>(source.below(3));
  call.options.threads = static_cast<int64_t>(source.below(5));
  call.options.shuffle = source.below(4) == 0 || call.options.method == EORANK_STOCHASTIC;
  call.options.seed = source.bytes(1);
  const bool with_totals = source.below(4) == 0, skewed = source.below(4) == 0;
  const uint64_t spread = with_totals || source.below(2) ? 1 : 0x9e3779b97f4a7c15;
  const size_t styles[] = {source.below(12), source.below(12)};

  for (size_t i = 0; i < static_cast<size_t>(call.offsets.back()); ++i) {
    const size_t group = skewed && source.below(32) ? 0 : source.below(groups);
    call.labels.push_back(call.shape == Call::shared_rows && i >= length
                              ? call.labels[i - length]
                              : static_cast<int64_t>(group * spread));
    const double p = probability(source, styles[group % 2]);
    call.p.push_back(call.prob_type == EORANK_FLOAT32 ? static_cast<float>(p) : p);
  }
  if (with_totals) {
    for (size_t g = 0; g < groups; ++g) {
      call.totals.push_back(static_cast<double>(source.below(3) * source.below(200)));
    }
    for (size_t i = 0; i < call.p.size(); ++i) {
      call.totals[static_cast<size_t>(call.labels[i])] += call.p[i];
    }
    call.options.totals = call.totals.data();
    call.options.totals_count = static_cast<int64_t>(groups);
  }
  return call;
}

// Every buffer has its exact size, so that a sanitizer sees any step past it.
int32_t run(const Call& call, std::vector<int64_t>& order, std::vector<int64_t>& starts) {
  const auto n = static_cast<int64_t>(call.p.size()),
             queries = static_cast<int64_t>(call.offsets.size()) - 1;
  const std::vector<float> floats(call.p.begin(), call.p.end());
  const void* const p =
      call.prob_type == EORANK_FLOAT32 ? static_cast<const void*>(floats.data()) : call.p.data();
  const size_t width = size_t{1} << (call.group_type - EORANK_INT8) % 4;
  std::vector<char> labels(width * (call.shape == Call::shared_rows
                                        ? static_cast<size_t>(call.offsets[1])
                                        : call.p.size()));
  for (size_t i = 0; i < labels.size() / width; ++i) {
    std::memcpy(&labels[i * width], &call.labels[i], width);
  }

  starts = {0};
  for (size_t j = 1; j < call.offsets.size(); ++j) {
    starts.push_back(starts.back() + std::clamp<int64_t>(call.offsets[j] - call.offsets[j - 1], 0,
                                                         std::max<int64_t>(0, call.k)));
  }
  order = std::vector<int64_t>(static_cast<size_t>(starts.back()), -1);
  std::vector<int64_t> written(starts.size());
  char message[24];
  const int32_t status =
      call.shape == Call::one
          ? eorank_rank(p, call.prob_type, labels.data(), call.group_type, n, call.k, &call.options,
                        order.data(), message, sizeof message)
      : call.shape == Call::ragged
          ? eorank_rank_ragged(p, call.prob_type, labels.data(), call.group_type, n,
                               call.offsets.data(), queries, call.k, &call.options, order.data(),
                               starts.back(), written.data(), message, sizeof message)
          : eorank_rank_rows(p, call.prob_type, labels.data(), call.group_type,
                             call.shape == Call::shared_rows, queries, n / queries, call.k,
                             &call.options, order.data(), message, sizeof message);
  CHECK((status == EORANK_OK) == (std::strlen(message) == 0));
  if (status == EORANK_OK && call.shape == Call::ragged) {
    const eorank_options& options = call.options;
    CHECK(written == starts || options.exclude_mask || options.exclude.count ||
          options.shown.count);
    starts = written;
  }
  return status;
}

using Rankings = std::vector<std::vector<int64_t>>;

// Each query's ranking, counted from its own start, and without the fill.
Rankings rankings(const Call& call) {
  std::vector<int64_t> order, starts;
  CHECK(run(call, order, starts) == EORANK_OK);
  Rankings each(starts.size() - 1);
  for (size_t j = 0; j < each.size(); ++j) {
    const int64_t first = call.shape == Call::ragged ? call.offsets[j] : 0;
    for (auto at = order.begin() + starts[j]; at != order.begin() + starts[j + 1]; ++at) {
      if (*at - first != call.offsets[j + 1] - call.offsets[j]) each[j].push_back(*at - first);
    }
  }
  return each;
}

// Curves for raw scores, with the knots that they point to.
struct Calibrator {
  std::vector<eorank_curve> curves;
  std::vector<std::vector<double>> knots;
  std::vector<bool> falls;
  double margins[2] = {1e-9, 1e-3};
};

// For scores in [0, 1]. Most are like fitted curves, and some are as steep or flat as can be.
Calibrator read_calibrator(Source& source, size_t groups) {
  const auto uniform = [&] { return static_cast<double>(source.bytes(2)) * 0x1p-16; };
  const size_t kinds = source.below(4), oddness = source.below(4) ? 0 : 1 + source.below(250);
  const auto odd = [&] {
    return std::ldexp(1.0, static_cast<int>(source.below(2 * oddness + 1) - oddness));
  };
  Calibrator made;
  for (size_t g = 0; g < groups; ++g) {
    eorank_curve curve{};
    curve.kind = static_cast<int64_t>(kinds < 3 ? kinds : source.below(3));
    curve.centre = uniform();
    curve.scale = 0.3 * odd();
    curve.slope = 0.1 + uniform();
    curve.slope *= odd();
    curve.intercept = 1 - 6 * uniform();
    std::vector<double> x{-2 * uniform()}, y{source.below(2) ? 0.01 : 0};
    for (size_t left = source.below(curve.kind == EORANK_SPLINE ? 10 : 30); left > 0; --left) {
      x.push_back(x.back() + (source.below(2) ? 1e-9 : 0.01 + uniform()));
      y.push_back(y.back() + (left % 2 ? 0.06 * uniform() : 0));
    }
    for (double& height : y) height = curve.kind == EORANK_SPLINE ? 30 * height - 4 : height;
    const bool falls = source.below(5) == 0;
    if (falls) {
      curve.slope = -curve.slope;
      std::reverse(y.begin(), y.end());
    }
    made.falls.push_back(falls && (curve.kind == EORANK_PLATT || y.back() < y.front()));
    curve.knots = static_cast<int64_t>(x.size());
    curve.x = made.knots.emplace_back(x).data();
    curve.y = made.knots.emplace_back(y).data();
    made.curves.push_back(curve);
  }
  return made;
}

}  // namespace
