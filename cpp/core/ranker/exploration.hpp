// Exploration: now and then, one place of a list goes to an item that was drawn at random.
//
// A row's weight is 1 over the chance that its item is in the list. So over many requests, weights
// times any value of the items add up to that value's sum over the whole pools. A log of the shown
// rows can then speak for those that were not shown.
#pragma once

#include "core/ranker/group_order.hpp"
#include "core/rule/random_draws.hpp"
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

  // A group at random, and then one of its candidates. `taken` holds, once each, the positions that
  // cannot be drawn, and is overwritten. There is no draw if it holds them all.
  Drawn draw(size_t query, const GroupOrder& pool, std::vector<u32>& taken, size_t places) const {
    for (u32& position : taken) position = pool.slots()[position];
    std::sort(taken.begin(), taken.end());
    struct Open {
      size_t code, first_taken, candidates;
    };
    std::vector<Open> open;
    for (size_t code = 0, at = 0; code < pool.groups(); ++code) {
      const size_t first = at;
      while (at < taken.size() && taken[at] < pool.start(code + 1)) ++at;
      if (at - first < pool.size_of(code))
        open.push_back({code, first, pool.size_of(code) - (at - first)});
    }
    if (open.empty() || places == 0) return {};
    const Open group = open[below(query, 1, open.size())];
    size_t slot = pool.start(group.code) + below(query, 2, group.candidates);
    for (size_t at = group.first_taken; at < taken.size() && taken[at] <= slot; ++at) ++slot;
    return Drawn{below(query, 3, places), pool.items()[slot],
                 static_cast<double>(open.size()) * static_cast<double>(group.candidates) / rate_};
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
