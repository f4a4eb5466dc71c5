// A fixed sample of the items, from which each group's total over the whole catalogue is estimated.
//
// Each group gives an equal number, or all that it has. They are taken at even steps through its
// members, from an offset that a hash of the group decides, so every member has the same chance.
// The members are first sorted by their factors' norm, which says much of how high they score.
// Strong and weak ones are then sampled in their true proportions.
#pragma once

#include "core/ranker/factors.hpp"
#include "core/ranker/places.hpp"
#include "core/select/highest.hpp"

namespace eorank::detail {

// The most that a group gives. What small groups leave of their parts goes to the others.
inline size_t sample_part(const GroupOrder& order, size_t wanted) {
  constexpr size_t fewest = 64;
  std::vector<size_t> sizes(order.groups());
  for (size_t code = 0; code < sizes.size(); ++code) sizes[code] = order.size_of(code);
  std::sort(sizes.begin(), sizes.end());
  for (size_t i = 0; i < sizes.size(); wanted -= sizes[i++]) {
    if (sizes[i] > wanted / (sizes.size() - i))
      return std::max(fewest, wanted / (sizes.size() - i));
  }
  return order.size();
}

// In the same bits on every processor.
inline float strength_of_item(const Factors& factors, size_t slot) {
  const size_t d = factors.dimensions();
  double sums[8] = {};
  with_reals(factors.row(slot), [&](const auto* row) {
    size_t j = 0;
    for (; j + 8 <= d; j += 8) {
      EORANK_EACH (i, 8) sums[i] += double{row[j + i]} * row[j + i];
    }
    for (; j < d; ++j) sums[0] += double{row[j]} * row[j];
  });
  return static_cast<float>(std::sqrt(std::accumulate(sums, sums + 8, 0.0)) + factors.bias(slot));
}

// The items, by group and then by position. `factors` may be null.
inline std::vector<u32> draw_sample(const GroupOrder& order, const Factors* factors,
                                    size_t wanted) {
  const size_t part = sample_part(order, wanted);
  std::vector<u32> sample;
  std::vector<u64> members;
  for (size_t code = 0; code < order.groups(); ++code) {
    const size_t first = order.start(code), size = order.size_of(code),
                 count = std::min(part, size);
    members.resize(size);
    u64 hash = 0;
    for (size_t i = 0; i < size; ++i) {
      checkpoint_at(first + i);
      const u64 key = factors && count < size ? as_key(strength_of_item(*factors, first + i)) : 0;
      hash += mix(members[i] = key << 32 | order.items()[first + i]);
    }
    if (factors && count < size) std::sort(members.begin(), members.end());
    for (size_t i = 0; i < count; ++i)
      sample.push_back(static_cast<u32>(members[(i * size + mix(hash) % size) / count]));
    std::sort(sample.end() - static_cast<std::ptrdiff_t>(count), sample.end());
  }
  return sample;
}

class ItemSample {
 public:
  // `codes` and `order` are the catalogue's.
  ItemSample(SharedArray<u32> items, const u32* codes, const GroupOrder& order,
             const Factors* factors)
      : items_(std::move(items)), codes_(items_.size()), weights_(order.groups()) {
    places_.begin(size());
    for (u32 i = 0; i < size(); ++i) {
      codes_[i] = codes[items_[i]];
      places_.of(items_[i]) = i;
    }
    order_ = std::make_shared<GroupOrder>(codes_.data(), size(), order.groups());
    for (size_t code = 0; code < weights_.size(); ++code)
      weights_[code] =
          static_cast<double>(order.size_of(code)) / static_cast<double>(order_->size_of(code));
    if (factors) hold(*factors);
  }

  size_t size() const { return items_.size(); }
  const SharedArray<u32>& items() const { return items_; }
  const u32* codes() const { return codes_.data(); }
  const GroupOrder& order() const { return *order_; }  // in which each item is in its own slot
  u32 find(size_t item) const { return places_.at(item); }
  // How many of its group a sampled item stands for.
  double weight(size_t code) const { return weights_[code]; }

  // Its factors are in the listed slots of these, or with none listed, in the first.
  const Factors& factors() const { return *factors_; }
  const u32* slots() const { return copy_ ? nullptr : slots_.data(); }

 private:
  // Rows that lie far apart in a large catalogue would each need a page of their own.
  void hold(const Factors& all) {
    factors_ = &all;
    for (const u32 item : items_) slots_.push_back(all.order().slots()[item]);
    if (size() > all.order().size() / tuning::sparse_sample) return;
    FactorsBuilder builder(order_, all.dimensions(), all.is_float());
    std::vector<double> biases;
    for (const u32 slot : slots_) {
      builder.add(all.row(slot), 1);
      if (!all.biases().empty()) biases.push_back(all.bias(slot));
    }
    copy_ = builder.finish(biases.empty() ? nullptr : biases.data());
    factors_ = copy_.get();
  }

  SharedArray<u32> items_;
  std::vector<u32> codes_, slots_;
  std::vector<double> weights_;
  std::shared_ptr<const GroupOrder> order_;
  Places places_;
  std::shared_ptr<const Factors> copy_;
  const Factors* factors_ = nullptr;
};

}  // namespace eorank::detail
