// A catalogue that is prepared once, and ranked for many requests. It owns all that it needs and is
// then only read, so any number of threads can use it at once. Python, C++ and C each wrap one.
#pragma once

#include <optional>

#include "core/input/catalogue.hpp"
#include "core/plan/request.hpp"
#include "core/ranker/ids.hpp"
#include "core/ranker/item_sample.hpp"
#include "core/ranker/member_bits.hpp"
#include "core/rule/boosts.hpp"

namespace eorank::detail {

class Ranker {
 public:
  static constexpr double most_explored = 0.5;

  struct Parts {
    SharedArray<u32> codes;  // of each item's group. They count from 0, and none is unused
    size_t groups = 0;
    std::optional<GroupCurves> curves;
    std::optional<GroupBoosts> boosts;
    std::shared_ptr<const Factors> factors;  // or null
    std::optional<Ids> ids;
    Method method = Method::greedy;
    double strength = 1, explore = 0;
    unsigned threads = 0;
    size_t sample_size = 0;
    SharedArray<u32> sample;  // if it has been drawn already
  };

  explicit Ranker(Parts parts)
      : parts_(checked(std::move(parts))),
        order_(factors() ? factors()->shared_order()
                         : std::make_shared<GroupOrder>(codes(), size(), groups())),
        catalogue_(codes(), size(), parts_.curves ? &*parts_.curves : nullptr),
        sample_(parts_.sample.empty() ? draw_sample(*order_, factors(), parts_.sample_size)
                                      : parts_.sample,
                codes(), *order_, factors()) {
    if (parts_.explore > 0) member_bits_.emplace(*order_);
    if (!parts_.curves || !parts_.curves->all().monotone) return;
    if (!parts_.boosts) catalogue_.prepare_runs();
    prepare_rough_curves();
  }

  const Parts& parts() const { return parts_; }
  size_t size() const { return parts_.codes.size(); }
  size_t groups() const { return parts_.groups; }
  const u32* codes() const { return parts_.codes.data(); }
  const GroupOrder& order() const { return *order_; }
  const Catalogue& catalogue() const { return catalogue_; }
  const Factors* factors() const { return parts_.factors.get(); }
  const ItemSample& sample() const { return sample_; }
  const MemberBits& member_bits() const { return *member_bits_; }  // only if it explores

  // Whether scores in single precision can be sifted before they get their p,
  bool sifts_scores() const { return parts_.curves && !catalogue_.curves().margins; }
  // and the curves by which those can be summed, or null.
  const RoughCurves* rough_curves() const { return rough_curves_ ? &*rough_curves_ : nullptr; }

  // What a request starts from. It lacks its scores, their layout, and its own options.
  Request request() const {
    Request request;
    request.labels = codes();
    request.catalogue = &catalogue_;
    if (parts_.curves) request.curves = &*parts_.curves;
    if (parts_.boosts) request.boosts = &*parts_.boosts;
    request.options.method = parts_.method;
    request.options.strength = parts_.strength;
    request.options.threads = parts_.threads;
    return request;
  }

 private:
  static Parts checked(Parts parts) {
    if (!(parts.explore >= 0 && parts.explore <= most_explored))
      throw std::invalid_argument("explore must be from 0 to 0.5");
    for (size_t code = 0; code < parts.groups; ++code) {
      const auto label = static_cast<i64>(code);
      if (parts.curves && parts.curves->of(label) == &no_curve)
        throw std::invalid_argument("a group has no curve; labels index the curves, from 0");
      if (parts.boosts && std::isnan(parts.boosts->of(label).factor))
        throw std::invalid_argument("a group has no boost; labels index the boosts, from 0");
    }
    return parts;
  }

  void prepare_rough_curves() {
    if (!sifts_scores() || catalogue_.curves().any_isotonic) return;
    rough_curves_.emplace().prepare(catalogue_.curves(), groups(), 0);
    for (size_t code = 0; code < groups(); ++code) {
      if (!rough_curves_->serves(code)) return rough_curves_.reset();
    }
  }

  Parts parts_;
  std::shared_ptr<const GroupOrder> order_;
  Catalogue catalogue_;
  ItemSample sample_;
  std::optional<MemberBits> member_bits_;
  std::optional<RoughCurves> rough_curves_;
};

// All that one call asks of a Ranker.
struct Serving {
  // For the whole catalogue. Its `probs` are the users' factors if it is `scored_by` the ranker,
  // and else the scores: of the whole catalogue, or of the items.
  Request whole;
  std::optional<Subset> items;  // the pool, or with `is_sampled`, what a search has retrieved
  bool is_sampled = false;
  Probs sample_scores = static_cast<const double*>(nullptr);  // unless the ranker scores them
};

// A bad value among `sample_scores`, by its flat position.
struct InvalidSampleScore : InvalidScore {
  InvalidSampleScore(size_t at, double found, const std::string& problem)
      : InvalidScore(at, found, ""), text_("sample_scores" + problem.substr(problem.find('['))) {}
  const char* what() const noexcept override { return text_.what(); }

 private:
  std::invalid_argument text_;
};

// No list is longer than this.
size_t longest_list(const Ranker& ranker, const Serving& asked);

// Each row of `out` has `places`, which are at least so many. Returns the length of the last list.
// The caller has set the standard floating-point mode.
size_t serve(const Ranker& ranker, const Serving& asked, size_t places, const Served& out);

}  // namespace eorank::detail
