// Exploration: now and then, one place of a list goes to an item that was drawn at random.
//
// A row's weight is 1 over the chance that its item is in the list. So over many requests, weights
// times any value of the items add up to that value's sum over the whole pools. A log of the shown
// rows can then speak for those that were not shown.
#pragma once

#include "core/ranker/drawable.hpp"
#include "core/rule/random_draws.hpp"
#include "core/runtime/fresh_seed.hpp"
#include "eorank/eorank.hpp"

namespace eorank::detail {

class Exploration {
 public:
  struct Drawn {
    size_t place = 0;   // in the list
    u32 position = 0;   // in the pool
    double weight = 0;  // 0 if nothing was drawn
    explicit operator bool() const { return weight > 0; }
  };

  Exploration(double rate, const Options& options)
      : rate_(rate),
        seeds_(options.seeds),
        seed_(options.seed          ? *options.seed
              : rate > 0 && !seeds_ ? fresh_seed()
                                    : 0) {}

  bool is_on() const { return rate_ > 0; }
  bool explores(size_t query) const { return is_on() && uniform(query, 0) < rate_; }
  // Of a row that the method chose, in a list of so many that could have given way.
  double usual_weight(size_t places) const { return 1 / (1 - rate_ / static_cast<double>(places)); }

  // A group at random, and then one of its candidates. There is no draw if it has none.
  Drawn draw(size_t query, Drawable& pool, size_t groups, size_t places) const {
    std::vector<u32> open;
    open.reserve(groups);
    for (u32 code = 0; code < groups; ++code) {
      if (pool.has_any(code)) open.push_back(code);
    }
    if (open.empty()) return {};
    const size_t candidates = pool.choose(open[below(query, 1, open.size())]);
    return Drawn{below(query, 3, places), pool.at(below(query, 2, candidates)),
                 static_cast<double>(open.size()) * static_cast<double>(candidates) / rate_};
  }

 private:
  // Numbered far past the draws that any method takes from the same seed.
  double uniform(size_t query, size_t number) const {
    const RandomDraws draws(seeds_ ? seeds_[query] : RandomDraws::seed_of_query(seed_, query));
    return draws.draw((size_t{1} << 40) + number);
  }
  size_t below(size_t query, size_t number, size_t limit) const {
    return std::min(static_cast<size_t>(uniform(query, number) * static_cast<double>(limit)),
                    limit - 1);
  }

  double rate_;
  const u64* seeds_;
  u64 seed_;
};

}  // namespace eorank::detail
