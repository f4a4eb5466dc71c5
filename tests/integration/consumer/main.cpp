// As main.c, through the C++ interface.
#include <eorank/eorank.hpp>
#include <iostream>
#include <vector>

int main() {
  std::size_t n = 0;
  std::cin >> n;
  std::vector<double> p(n);
  std::vector<int> g(n);
  for (std::size_t i = 0; i < n; ++i) std::cin >> p[i] >> g[i];
  std::vector<std::int64_t> order(n), starts(3);
  const auto print = [&](std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) std::cout << order[i] << ' ';
    std::cout << '\n';
  };

  print(eorank::rank(p.data(), g.data(), n, order.data()));
  eorank::Options options;
  options.k = 10;
  options.method = eorank::Method::pairwise;
  print(eorank::rank(p.data(), g.data(), n, order.data(), options));
  options = {};
  options.k = 3;
  print(2 * eorank::rank_rows(p.data(), g.data(), false, 2, n / 2, order.data(), options));
  const std::int64_t size = n, offsets[] = {0, size / 2, size};
  print(eorank::rank_ragged(p.data(), g.data(), n, offsets, 2, order.data(), n, starts.data(),
                            options));
  const std::int64_t left_out[] = {7, 1}, pinned[] = {4};
  options = {};
  options.method = eorank::Method::pairwise;
  options.exclude = {left_out, 2};
  options.shown = {pinned, 1};
  print(eorank::rank(p.data(), g.data(), n, order.data(), options));
  const std::uint64_t seeds[] = {8, 9};
  options = {};
  options.k = 9;
  options.method = eorank::Method::stochastic;
  options.seeds = seeds;
  print(2 * eorank::rank_rows(p.data(), g.data(), false, 2, n / 2, order.data(), options));
  const double x[] = {-1, 0, 2}, y[] = {0, 0.3, 0.3}, margins[] = {0.01, 0.02};
  std::vector<eorank::Curve> curves{{eorank::Curve::Kind::isotonic, 0, 2, 0, 0, x, y, 3}};
  for (double i = 1; i < 5; ++i) curves.push_back({eorank::Curve::Kind::platt, 1, 3, i - 1.5, -i});
  options = {};
  options.k = 9;
  options.curves = {curves.data(), curves.size(), margins};
  print(4 * eorank::rank_rows(p.data(), g.data(), true, 4, n / 4, order.data(), options));
  options.curves = {};
  options.strength = 0.5;
  print(eorank::rank(p.data(), g.data(), n, order.data(), options));
  const double boosts[] = {1, 1.001, 1.002, 1.003, 1.004};
  options.strength = 1;
  options.seed = 8;
  options.boosts = {boosts, 5};
  print(eorank::rank(p.data(), g.data(), n, order.data(), options));
  try {
    p[5] = 2;
    eorank::rank(p.data(), g.data(), n, order.data());
  } catch (const eorank::InvalidProbability& error) {
    std::cout << error.what() << '\n';
  }
}
