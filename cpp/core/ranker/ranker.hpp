// A catalogue that is prepared once, and ranked for many requests. It owns all that it needs and is
// then only read, so any number of threads can use it at once.
#pragma once

#include <optional>

#include "core/input/catalogue.hpp"
#include "core/plan/request.hpp"
#include "core/rule/boosts.hpp"

namespace eorank::detail {

class Ranker {
 public:
  struct Parts {
    std::vector<u32> codes;  // of each item's group. They count from 0, and none is unused
    std::optional<GroupCurves> curves;
    std::optional<GroupBoosts> boosts;
    Method method = Method::greedy;
    double strength = 1;
    unsigned threads = 0;
  };

  explicit Ranker(Parts parts)
      : parts_(std::move(parts)),
        catalogue_(parts_.codes.data(), size(), parts_.curves ? &*parts_.curves : nullptr) {
    if (parts_.curves && parts_.curves->all().monotone && !parts_.boosts) catalogue_.prepare_runs();
  }

  size_t size() const { return parts_.codes.size(); }
  const u32* codes() const { return parts_.codes.data(); }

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
  Parts parts_;
  Catalogue catalogue_;
};

}  // namespace eorank::detail
