// Boosts: a plain sort by p times one factor for each group.
//
// Repeated queries and tied p would make a group's share jump as its factor passes some value. So
// each query multiplies each factor by a draw of its own, within 1%.
#pragma once

#include <cmath>
#include <string>

#include "core/input/by_label.hpp"
#include "core/input/groups.hpp"
#include "core/rule/random_draws.hpp"

namespace eorank::detail {

struct Boost {
  static constexpr double spread = 0.01, least = 1e-150, most = 1e150;

  double factor = std::numeric_limits<double>::quiet_NaN();  // for a label that has none
  size_t number = 0;  // of its draw, which so does not depend on what other groups a query has

  // For a draw from 0 to 1.
  double drawn(double draw, double within = spread) const {
    return factor * (1 + within * (2 * draw - 1));
  }
};

class GroupBoosts : public ByLabel<Boost> {
 public:
  GroupBoosts(const std::vector<double>& factors, const Numbers& numbers, i64 fallback)
      : ByLabel(numbers, fallback, [&](i64 number) { return numbered(factors, number); }) {}

  // Label i takes factor i.
  explicit GroupBoosts(const Boosts& given)
      : GroupBoosts({given.factors, given.factors + given.count}, in_order(given.count), -1) {}

  explicit GroupBoosts(const std::vector<Boost>& of_each)
      : ByLabel(in_order(of_each.size()), -1, [&](i64 label) {
          return label < 0 ? Boost{} : of_each[static_cast<size_t>(label)];
        }) {}

  // One query's factor for a label, or NaN.
  double drawn(i64 label, const RandomDraws& draws) const {
    const Boost boost = of(label);
    return boost.drawn(draws.draw(boost.number + 1));
  }

  // The same for each code.
  const double* draw(const Codes& codes, const RandomDraws& draws, Buffer<double>& room) const {
    double* const factors = room.reserve(codes.count);
    for (size_t code = 0; code < codes.count; ++code)
      factors[code] = drawn(codes.label(code), draws);
    return factors;
  }

 private:
  static Boost numbered(const std::vector<double>& factors, i64 number) {
    if (number < 0) return {};
    const Boost boost{factors.at(static_cast<size_t>(number)), static_cast<size_t>(number)};
    if (boost.factor >= Boost::least && boost.factor <= Boost::most) return boost;
    throw std::invalid_argument("boost " + std::to_string(number) +
                                " must be from 1e-150 to 1e150");
  }
};

}  // namespace eorank::detail
