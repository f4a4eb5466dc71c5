// From a query's ranking to what is served: explores, names the items, and adds any details.
#pragma once

#include "core/ranker/exploration.hpp"
#include "core/ranker/hidden_items.hpp"
#include "core/ranker/product.hpp"
#include "core/ranker/ranker.hpp"
#include "core/runtime/function_ref.hpp"

namespace eorank::detail {

// The candidates that a ranking's positions count.
struct ServedPool {
  size_t size;
  const u32* codes;
  const u32* items;         // what each is in the catalogue, or null if they are the same
  Probs scores;             // null if they are products of factors
  const GroupOrder* order;  // null unless the pool is the catalogue
  FunctionRef<bool(size_t)> has_more_than;  // so many that could be ranked
  // Adds positions that could not be, each once, and returns a mask of all the others, or null.
  FunctionRef<const std::uint8_t*(std::vector<u32>&)> add_hidden;
  const double* weights = nullptr;  // how many items each stands for, if not 1
};

// One thread's scratch memory.
class ServedLists {
 public:
  // `users` are their factors, if the pools have no scores.
  ServedLists(const Ranker& ranker, const Exploration& exploration, Probs users, size_t places,
              const Served& out)
      : ranker_(ranker), exploration_(exploration), users_(users), places_(places), out_(out) {}

  static bool has_details(const Served& out) {
    return out.scores || out.probs || out.explored || out.weights || out.found;
  }

  bool explores(size_t query) const { return exploration_.explores(query); }

  // For a query of a call. Its `ranked` positions may lie in the row that they are to be served in.
  // `excluded` is as for HiddenItems::find.
  void serve(const Call& call, const Slice& at, const u32* items, const GroupOrder* order,
             i64* ranked, size_t count, const std::vector<u32>* excluded = nullptr) {
    const auto has_more_than = [&](size_t listed) {
      return hidden_.leave_more_than(listed, call, at, static_cast<size_t>(ranked[0]));
    };
    const auto add_hidden = [&](std::vector<u32>& positions) {
      return hidden_.find(call, at, excluded, positions);
    };
    const Probs scores =
        call.scored_by ? Probs(static_cast<const float*>(nullptr)) : call.probs + at.probs;
    serve(at.number,
          {at.size, static_cast<const u32*>(call.labels.data) + at.labels, items, scores, order,
           has_more_than, add_hidden},
          ranked, count);
  }

  void serve(size_t query, const ServedPool& pool, i64* ranked, size_t count) {
    const size_t row = query * places_;
    Exploration::Drawn drawn;
    if (exploration_.explores(query)) drawn = explore(query, pool, ranked, count);
    if (drawn) ranked[drawn.place] = drawn.position;
    if (out_.scores || out_.probs || out_.found) describe(query, pool, ranked, count);
    if (out_.explored) std::fill_n(out_.explored + row, places_, false);
    if (out_.explored && drawn) out_.explored[row + drawn.place] = true;
    if (out_.weights) {
      const bool could_give_way =
          drawn || (exploration_.is_on() && count && pool.has_more_than(count));
      std::fill_n(std::fill_n(out_.weights + row, count,
                              could_give_way ? exploration_.usual_weight(count) : 1),
                  places_ - count, 1);
      if (drawn)
        out_.weights[row + drawn.place] =
            drawn.weight * (pool.weights ? pool.weights[drawn.position] : 1);
    }
    for (size_t i = 0; i < count; ++i)
      out_.items[row + i] = pool.items ? pool.items[ranked[i]] : ranked[i];
    std::fill_n(out_.items + row + count, places_ - count, static_cast<i64>(ranker_.size()));
  }

 private:
  Exploration::Drawn explore(size_t query, const ServedPool& pool, const i64* ranked,
                             size_t count) {
    note(Turn::explored);
    if (count == 0 || count == pool.size) return {};
    taken_.assign(ranked, ranked + count);
    const std::uint8_t* const mask = pool.add_hidden(taken_);
    const bool is_same = std::exchange(last_mask_, mask) == mask && !hidden_.is_scratch(mask);
    MaskedPool masked{pool.codes, pool.order, &ranker_.member_bits(), mask, is_same};
    std::optional<GroupOrder> made;
    if (!pool.order)
      masked = {pool.codes, &made.emplace(pool.codes, pool.size, ranker_.groups()), nullptr, mask,
                false};
    drawable_.find(masked, taken_);
    return exploration_.draw(query, drawable_, ranker_.groups(), count);
  }

  void describe(size_t query, const ServedPool& pool, const i64* ranked, size_t count) {
    const size_t row = query * places_;
    double* const scores = out_.scores ? out_.scores + row : scores_.reserve(places_);
    double* const probs = out_.probs ? out_.probs + row : probs_.reserve(places_);
    u32* const codes = codes_.reserve(count);
    if (!pool.scores.data) score(query, pool, ranked, count, scores);
    for (size_t i = 0; i < count; ++i) {
      const auto position = static_cast<size_t>(ranked[i]);
      if (pool.scores.data) scores[i] = pool.scores[position];
      codes[i] = pool.codes[position];
    }
    if (ranker_.parts().curves) {
      Scores{scores, {ranker_.groups(), codes, nullptr}, ranker_.catalogue().curves()}.calibrate(
          0, count, probs);
    } else {
      std::copy_n(scores, count, probs);
    }
    std::fill(scores + count, scores + places_, std::nan(""));
    std::fill(probs + count, probs + places_, 0);
    if (!out_.found) return;
    double* const found = out_.found + query * ranker_.groups();
    std::fill_n(found, ranker_.groups(), 0);
    for (size_t i = 0; i < count; ++i) found[codes[i]] += probs[i];
  }

  void score(size_t query, const ServedPool& pool, const i64* ranked, size_t count, double* out) {
    if (count == 0) return;
    u32* const slots = codes_.data();
    for (size_t i = 0; i < count; ++i)
      slots[i] = ranker_.order().slots()[pool.items ? pool.items[ranked[i]] : ranked[i]];
    if (!product_) product_.emplace(*ranker_.factors());
    product_->take(users_, query);
    const Probs scores = product_->scores(slots, count);
    for (size_t i = 0; i < count; ++i) out[i] = scores[i];
  }

  const Ranker& ranker_;
  const Exploration& exploration_;
  Probs users_;
  size_t places_;
  const Served& out_;
  HiddenItems hidden_;
  std::vector<u32> taken_;
  const std::uint8_t* last_mask_ = nullptr;
  Drawable drawable_;
  SmallBuffer<u32, 32> codes_;
  Buffer<double> scores_, probs_;
  std::optional<UserProduct> product_;
};

}  // namespace eorank::detail
