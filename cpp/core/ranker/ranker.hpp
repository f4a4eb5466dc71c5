// A catalogue that is prepared once, and ranked for many requests. It owns all that it needs and is
// then only read, so any number of threads can use it at once.
#pragma once

#include <optional>

#include "core/input/catalogue.hpp"
#include "core/plan/request.hpp"
#include "core/ranker/factors.hpp"
#include "core/rule/boosts.hpp"

namespace eorank::detail {

class Ranker {
 public:
  struct Parts {
    std::vector<u32> codes;  // of each item's group. They count from 0, and none is unused
    std::optional<GroupCurves> curves;
    std::optional<GroupBoosts> boosts;
    std::shared_ptr<const Factors> factors;  // or null
    Method method = Method::greedy;
    double strength = 1;
    unsigned threads = 0;
  };

  explicit Ranker(Parts parts)
      : parts_(std::move(parts)),
        catalogue_(parts_.codes.data(), size(), parts_.curves ? &*parts_.curves : nullptr) {
    if (parts_.curves && parts_.curves->all().monotone && !parts_.boosts) catalogue_.prepare_runs();
    prepare_scan();
  }

  size_t size() const { return parts_.codes.size(); }
  const u32* codes() const { return parts_.codes.data(); }

  const Catalogue& catalogue() const { return catalogue_; }
  const Factors* factors() const { return parts_.factors.get(); }
  // Null if the factors cannot be scanned.
  const RoughCurves* scan_curves() const { return scan_curves_ ? &*scan_curves_ : nullptr; }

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
  // A scan takes products in single precision as their own keys. Under boosts it sums nothing.
  void prepare_scan() {
    const CurveTable& table = catalogue_.curves();
    if (!parts_.factors || !parts_.factors->is_float() || !parts_.curves || table.margins) return;
    scan_curves_.emplace();
    if (parts_.boosts) return;
    if (table.any_isotonic) return scan_curves_.reset();
    const size_t groups = catalogue_.groups().count();
    scan_curves_->prepare(table, groups, 0);
    for (size_t code = 0; code < groups; ++code) {
      if (!scan_curves_->serves(code)) return scan_curves_.reset();
    }
  }

  Parts parts_;
  Catalogue catalogue_;
  std::optional<RoughCurves> scan_curves_;
};

}  // namespace eorank::detail
