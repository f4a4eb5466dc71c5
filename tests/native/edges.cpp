// A libFuzzer harness for the curves and the factors that C callers pass, with numbers of any size.
// A call that breaks a rule of eorank.h must be refused in words. Any other must follow the
// header's formulas, whatever the caller's floating-point mode.
//
//   edges COUNT
//
// runs that many seeded cases, in builds without libFuzzer, and prints a checksum of the orders.
#include <cfenv>
#include <cfloat>
#include <cmath>
#include <string>

#include "core/input/curves.hpp"
#include "core/plan/request.hpp"
#include "plain_rule.hpp"
#include "source.hpp"

namespace {

using namespace eorank::detail;
using Wide = long double;  // for its range, in which nothing here overflows

uint64_t checksum = 0;

// Finite, and with `wild` of any size.
double number(Source& source, bool wild) {
  const double usual = (static_cast<double>(source.bytes(2)) - 32768) / 8192;
  const double edges[] = {0, 5e-324, DBL_MIN, 1e-150, 1e-17, 1, 1e17, 1e100, 1e150, DBL_MAX};
  switch (wild ? source.below(4) : 0) {
    case 1:
      return std::copysign(edges[source.below(std::size(edges))], usual);
    case 2:
      return std::ldexp(usual, static_cast<int>(source.below(2090)) - 1070);
    default:
      return usual;
  }
}

struct Case {
  std::vector<eorank_curve> curves;
  std::vector<std::vector<double>> knots;  // each curve's x and then its y
  std::vector<double> margins, boosts, scores;
  std::vector<int64_t> labels;
  eorank_options options{};
  int64_t rows, k;
};

void add_curve(Case& made, Source& source) {
  const bool wild = source.below(2);
  std::vector<double> x(1 + source.below(source.below(4) ? 5 : 40));
  for (double& value : x) value = number(source, wild);
  std::sort(x.begin(), x.end());
  x.erase(std::unique(x.begin(), x.end()), x.end());
  const auto kind = static_cast<int64_t>(source.below(3));
  std::vector<double> y(x.size());
  for (double& value : y)
    value =
        kind == EORANK_ISOTONIC && !wild ? number(source, false) / 8 + 0.5 : number(source, wild);
  std::sort(y.begin(), y.end());
  if (source.below(3) == 0) std::reverse(y.begin(), y.end());
  const auto knots = static_cast<int64_t>(x.size());
  const double* const held_x = made.knots.emplace_back(std::move(x)).data();
  const double* const held_y = made.knots.emplace_back(std::move(y)).data();
  made.curves.push_back({kind, number(source, wild),
                         std::max(5e-324, std::abs(number(source, wild))), number(source, wild),
                         number(source, wild), held_x, held_y, knots});
}

Case read_case(Source& source) {
  Case made;
  const size_t groups = 1 + source.below(4), n = 1 + source.below(120), form = source.below(4);
  made.rows = 1 + static_cast<int64_t>(source.below(3));
  made.k = 1 + static_cast<int64_t>(source.below(12));
  for (size_t g = 0; g < groups && form != 0; ++g) add_curve(made, source);
  for (size_t g = 0; g < groups && form < 2; ++g)
    made.boosts.push_back(std::clamp(std::abs(number(source, true)), 1e-150, 1e150));
  for (size_t i = 0; i < 2 && form == 3; ++i)
    made.margins.push_back(std::clamp(std::abs(number(source, true)), 5e-324, 1 - 0x1p-53));
  for (size_t i = 0; i < n; ++i) made.labels.push_back(static_cast<int64_t>(source.below(groups)));
  const bool wild = source.below(2);
  for (size_t i = 0; i < n * static_cast<size_t>(made.rows); ++i) {
    double score = number(source, wild);
    if (form == 0 || form == 3) score = std::min(1.0, std::abs(score) / 4);
    made.scores.push_back(is_padding(score) ? 0 : score);
  }
  const auto or_null = [](const auto& list) { return list.empty() ? nullptr : list.data(); };
  eorank_options& options = made.options;
  options.size = sizeof options;
  options.threads = 3;
  options.curves = or_null(made.curves);
  options.margins = or_null(made.margins);
  options.curves_count = static_cast<int64_t>(made.curves.size());
  options.boosts = or_null(made.boosts);
  options.boosts_count = static_cast<int64_t>(made.boosts.size());
  options.shuffle = !made.boosts.empty();
  options.seed = source.bytes(1);
  return made;
}

struct Result {
  int32_t status;
  std::string message;
  std::vector<int64_t> order;
};

Result run(const Case& given, int64_t k) {
  const auto n = static_cast<int64_t>(given.labels.size());
  std::vector<int64_t> order(static_cast<size_t>(given.rows * std::min(k, n)));
  char message[200];
  const int32_t status =
      eorank_rank_rows(given.scores.data(), EORANK_FLOAT64, given.labels.data(), EORANK_INT64, 1,
                       given.rows, n, k, &given.options, order.data(), message, sizeof message);
  return {status, message, order};
}

// The p of a z, by the header's words. Each sum is moved by `slack` times the size of its terms.
Wide by_formula(const eorank_curve& curve, Wide z, Wide slack) {
  const auto line = [=](Wide start, Wide rise) {
    return start + rise + slack * (std::abs(start) + std::abs(rise));
  };
  const auto logistic = [](Wide t) { return 1 / (1 + std::exp(-std::clamp(t, -999.0L, 999.0L))); };
  if (curve.kind == EORANK_PLATT) return logistic(line(curve.intercept, curve.slope * z));
  const double *const x = curve.x, *const y = curve.y, *const last = x + curve.knots - 1;
  if (curve.kind == EORANK_ISOTONIC) z = std::clamp<Wide>(z, *x, *last);
  const auto from = std::max<ptrdiff_t>(0, std::upper_bound(x, last, z) - x - 1);
  const Wide slope = x == last ? 0 : (Wide{y[from + 1]} - y[from]) / (Wide{x[from + 1]} - x[from]);
  const Wide value = line(y[from], slope * (z - x[from]));
  return curve.kind == EORANK_SPLINE ? logistic(value) : std::clamp(value, 0.0L, 1.0L);
}

bool has_overflowing_slope(const eorank_curve& curve) {
  for (int64_t i = 1; i < curve.knots && curve.kind != EORANK_PLATT; ++i) {
    const Wide rise = Wide{curve.y[i]} - curve.y[i - 1], run = Wide{curve.x[i]} - curve.x[i - 1];
    if (std::abs(rise) / run > DBL_MAX * (1 - 1e-15)) return true;
  }
  return false;
}

// The p of each score, which must be what the formulas give to within rounding.
std::vector<double> checked_probs(const Case& given) {
  if (given.curves.empty()) return given.scores;
  std::vector<eorank::Curve> curves;
  for (const eorank_curve& curve : given.curves) {
    curves.push_back({static_cast<eorank::Curve::Kind>(curve.kind), curve.centre, curve.scale,
                      curve.slope, curve.intercept, curve.x, curve.y,
                      static_cast<size_t>(curve.knots)});
  }
  const size_t n = given.labels.size();
  std::vector<double> probs(given.scores.size());
  const GroupCurves prepared({curves.data(), curves.size(), given.options.margins});
  Request request;
  request.probs = given.scores.data();
  request.labels = given.labels.data();
  request.layout = Layout::of_rows(probs.size() / n, n, true);
  request.curves = &prepared;
  predict(request, true, probs.data());
  for (size_t i = 0; i < probs.size(); ++i) {
    const eorank_curve& curve = given.curves[static_cast<size_t>(given.labels[i % n])];
    double score = given.scores[i], error = 0;
    if (const double* const margins = given.options.margins) {
      score = std::log(score + margins[0]) - std::log(1 - score + margins[1]);
      error = 1e-12;
    }
    Wide low = 1, high = 0;
    for (const double near : {score - error, score + error}) {
      const double z = std::clamp((near - curve.centre) / curve.scale, -1e100, 1e100);
      for (const Wide blur : {-1e-280L, 1e-280L}) {
        for (const Wide slack : {-1e-14L, 1e-14L}) {
          const Wide p = by_formula(curve, z + blur, slack);
          low = std::min(low, p);
          high = std::max(high, p);
        }
      }
    }
    CHECK(probs[i] >= 0 && probs[i] <= 1 && probs[i] >= low - 1e-9 && probs[i] <= high + 1e-9);
  }
  return probs;
}

// With boosts, no candidate's value may beat that of an earlier one by more than the draws allow.
// A product that is too small for a double counts as 0.
void check_boosted(const Case& given, const double* p, const std::vector<int64_t>& order) {
  Wide least = INFINITY;
  for (const int64_t index : order) {
    const auto label = static_cast<size_t>(given.labels.at(static_cast<size_t>(index)));
    const Wide value = Wide{p[index]} * given.boosts[label];
    CHECK(value * 0.99L <= least * 1.0101L + 1e-322L);
    least = std::min(least, value);
  }
}

void check_orders(const Case& given, const Result& full, const Result& top) {
  const std::vector<double> probs = checked_probs(given);
  const auto n = static_cast<int64_t>(given.labels.size()), k = std::min(given.k, n);
  for (int64_t row = 0; row < given.rows; ++row) {
    const double* const p = probs.data() + row * n;
    std::vector<int64_t> order(full.order.begin() + row * n, full.order.begin() + (row + 1) * n);
    CHECK(std::equal(order.begin(), order.begin() + k, top.order.begin() + row * k));
    if (given.boosts.empty()) {
      check_ranking({p, p + n}, given.labels, nullptr, EORANK_GREEDY, true, order);
    } else {
      check_boosted(given, p, order);
    }
    for (const int64_t index : order) checksum = checksum * 31 + static_cast<uint64_t>(index);
    std::sort(order.begin(), order.end());
    CHECK(std::adjacent_find(order.begin(), order.end()) == order.end());
  }
}

// Another rounding, subnormal numbers flushed, and on x86-64 a trap for each exception.
void check_other_mode(const Case& given, const Result& usual, Source& source) {
  const FloatMode before = float_mode();
  const int roundings[] = {FE_TONEAREST, FE_DOWNWARD, FE_UPWARD, FE_TOWARDZERO};
  std::fesetround(roundings[source.below(4)]);
#ifdef __x86_64__
  const FloatMode flushing = 0x8040, masks = 0x1f80, flags = 0x3f;
#else
  const FloatMode flushing = 1 << 24, masks = 0, flags = 0;
#endif
  const FloatMode other = (float_mode() | flushing) & ~(masks | flags);
  set_float_mode(other);
  const Result result = run(given, given.k);
  const FloatMode after = float_mode();
  set_float_mode(before);
  CHECK(after == other && result.status == usual.status && result.order == usual.order);
}

// Breaks one rule, and returns a word that the refusal must hold. Null if it found none to break.
const char* spoil(Case& made, Source& source) {
  const double not_finite[] = {NAN, INFINITY, -INFINITY}, bad = not_finite[source.below(3)];
  const double not_positive[] = {bad, 0, -0.0, -1}, worse = not_positive[source.below(4)];
  eorank_options& options = made.options;
  const auto askew = [](const double* numbers) {
    return reinterpret_cast<const double*>(reinterpret_cast<const char*>(numbers) + 1);
  };
  if (!made.boosts.empty() && (made.curves.empty() || source.below(2))) {
    double& factor = made.boosts[source.below(made.boosts.size())];
    switch (source.below(7)) {
      case 0:
        factor = worse;
        return "boost";
      case 1:
        factor = source.below(2) ? 1.01e150 : 0.99e-150;
        return "boost";
      case 2:
        options.boosts = nullptr;
        return "boosts";
      case 3:
        options.boosts = askew(options.boosts);
        return "boosts";
      case 4:
        options.boosts_count = -1;
        return "boosts_count";
      case 5:
        options.boosts_count = made.labels[0];
        return "boost";
      default:
        options.method = EORANK_PAIRWISE;
        return "boosts";
    }
  }
  const size_t which = source.below(made.curves.size());
  eorank_curve& curve = made.curves[which];
  std::vector<double>&x = made.knots[2 * which], &y = made.knots[2 * which + 1];
  const size_t at = source.below(x.size());
  switch (source.below(16)) {
    case 0:
      curve.kind = source.below(2) ? -1 : int64_t{3} << source.below(40);
      return "kind";
    case 1:
      curve.centre = bad;
      return "centre";
    case 2:
      curve.scale = worse;
      return "scale";
    case 3:
      options.curves = nullptr;
      return "curves";
    case 4:
      options.curves_count = -static_cast<int64_t>(source.below(2));
      return "curves_count";
    case 5:
      options.curves_count = made.labels[0];
      return "curve";
    case 6:
      if (!options.margins) return nullptr;
      made.margins[at % 2] = at % 3 ? worse : 1;
      return "margins";
  }
  if (curve.kind == EORANK_PLATT) {
    (at % 2 ? curve.slope : curve.intercept) = bad;
    return "slope";
  }
  switch (source.below(7)) {
    case 0:
      (source.below(2) ? x : y)[at] = bad;
      return "knots";
    case 1:
      if (at == 0) return nullptr;
      x[at] = x[at - 1];
      return "rise";
    case 2:
      curve.knots = -static_cast<int64_t>(source.below(2));
      return "knots";
    case 3:
      curve.knots = INT64_MAX >> source.below(30);
      return "knots";
    case 4:
      (at % 2 ? curve.x : curve.y) = nullptr;
      return "NULL";
    case 5:
      curve.y = askew(curve.y);
      return "aligned";
    default:
      return y.size() > 2 ? y[0] = y[2] = 0, y[1] = 0.5, "rise and fall" : nullptr;
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  Source source(data, size);
  probe.always = {Path::score_pass, Path::rising_floors};
  probe.shrink = source.below(8) ? 0 : Probe::most_shrink;  // which brings threads
  Case made = read_case(source);
  const Result full = run(made, EORANK_ALL), top = run(made, made.k);
  if (full.status == EORANK_INVALID_ARGUMENT && full.message.find("steep") != std::string::npos) {
    CHECK(std::any_of(made.curves.begin(), made.curves.end(), has_overflowing_slope));
    return 0;
  }
  CHECK(full.status == EORANK_OK && top.status == EORANK_OK);
  check_orders(made, full, top);
  check_other_mode(made, top, source);
  if (const char* const word = spoil(made, source)) {
    const Result refused = run(made, source.below(2) ? made.k : EORANK_ALL);
    CHECK(refused.status == EORANK_INVALID_ARGUMENT || refused.status == EORANK_INVALID_SCORE);
    CHECK(refused.message.find(word) != std::string::npos);
  }
  return 0;
}

#ifndef EORANK_LIBFUZZER
int main(int argc, char** argv) {
  CHECK(argc == 2);
  run_seeded(std::atoi(argv[1]), LLVMFuzzerTestOneInput);
  std::printf("%016llx\n", static_cast<unsigned long long>(checksum));
}
#endif
