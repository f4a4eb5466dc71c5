// Written against this release's C++ header. Uses every name that it added, and exits with 0 if all
// is well.
#include <eorank/eorank.hpp>
#include <vector>

int main() {
  using Order = std::vector<std::int64_t>;
  using Kind = eorank::Curve::Kind;
  const std::vector<double> p{0.9, 0.8, 0.1, 0.5, 0.4, 0.3};
  const std::vector<int> g{0, 0, 0, 1, 1, 2};
  const double x[] = {0, 1}, heights[] = {0, 1}, log_odds[] = {-9, -8};
  const double factors[] = {1, 2, 1}, margins[] = {0.01, 0.01};
  const eorank::Curve curves[] = {{Kind::platt, 0, 1, 10, -5, nullptr, nullptr, 0},
                                  {Kind::isotonic, 0, 1, 0, 0, x, heights, 2},
                                  {Kind::spline, 0, 1, 0, 0, x, log_odds, 2}};
  Order order(6);
  const auto rank = [&](const eorank::Options& options) {
    eorank::rank(p.data(), g.data(), 6, order.data(), options);
    return order;
  };

  // Every field, in its place.
  eorank::Options options{eorank::all, eorank::Method::greedy,
                          7,           1,
                          {},          nullptr,
                          {},          {},
                          {},          eorank::Curves{curves, 3, nullptr},
                          0.0,         eorank::Boosts{nullptr, 0}};
  bool ok = rank(options) == Order{0, 1, 3, 4, 2, 5};
  const eorank::Curve& last = options.curves.values[options.curves.count - 1];
  ok &= last.kind == Kind::spline && last.centre == 0 && last.scale == 1 && last.slope == 0 &&
        last.intercept == 0 && last.x == x && last.y == log_odds && last.knots == 2;

  options.strength = 1;
  options.boosts.factors = factors;
  options.boosts.count = 3;
  ok &= rank(options)[3] == 4 && order[5] == 5;

  options.curves.margins = margins;
  const double beyond[] = {0.5, 2};
  try {
    eorank::rank(beyond, g.data(), 2, order.data(), options);
  } catch (const eorank::InvalidScore& error) {
    return !(ok && error.position == 1 && error.value == 2);
  }
  return 1;
}
