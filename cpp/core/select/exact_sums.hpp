// Each group's exact size and sum, for a top k that rough totals cannot settle.
#pragma once

#include <vector>

#include "core/input/source.hpp"
#include "core/rule/totals.hpp"

namespace eorank::detail {

class ExactSums {
 public:
  void begin(const Query& query) {
    const size_t groups = query.codes.count;
    const unsigned copy_bits = groups <= 4 || groups > tuning::most_copied_groups ? 0 : 2;
    room_ = std::max<size_t>(4, groups);
    terms_ = 0;
    std::memset(sums_.reserve(room_ << copy_bits), 0, (room_ << copy_bits) * sizeof(SplitSum));
    // Unless by relevance, zeros add to a share.
    tables_ = {sums_.data(), groups, copy_bits, query.steps == StepKind::relevance ? 0.0 : -1.0};
    carried_.clear();
  }

  EORANK_INLINE void add(const Block& block, const Ahead& ahead) {
    if (EORANK_UNLIKELY((terms_ += block.size) > SplitSum::most_terms)) {
      carry(*this);
      std::fill_n(sums_.data(), room_ << tables_.copy_bits, SplitSum{});
      terms_ = block.size;
    }
    if (!kernels().add_exactly(block.probs, block.codes, block.size, tables_, ahead))
      throw SawBadProbability{};
  }

  // Takes in another thread's.
  void absorb(const ExactSums& other) {
    const bool fits = other.carried_.empty() && terms_ + other.terms_ <= SplitSum::most_terms;
    fits ? void(terms_ += other.terms_) : carry(other);
    for (size_t at = 0; fits && at < room_ << tables_.copy_bits; ++at) {
      sums_[at].high += other.sums_[at].high;
      sums_[at].low += other.sums_[at].low;
    }
    for (size_t g = 0; g < other.carried_.size(); ++g) carried_[g] += other.carried_[g];
  }

  CoarseSum of(size_t g) const {
    return CoarseSum(uncarried_sum(g) + (carried_.empty() ? 0 : carried_[g]));
  }

 private:
  u128 uncarried_sum(size_t g) const {
    SplitSum whole{};
    for (size_t at = g << tables_.copy_bits; at < (g + 1) << tables_.copy_bits; ++at) {
      whole.high += sums_[at].high;
      whole.low += sums_[at].low;
    }
    return whole.joined();
  }
  EORANK_NOINLINE void carry(const ExactSums& from) {
    carried_.resize(room_);
    for (size_t g = 0; g < room_; ++g) carried_[g] += from.uncarried_sum(g);
  }

  size_t room_ = 0, terms_ = 0;
  SumTables tables_{};
  Buffer<SplitSum> sums_;
  std::vector<u128> carried_;  // what no longer fits in those, as CoarseSums
};

}  // namespace eorank::detail
