// The items' factors, a row for each, and their biases, both in the order of their groups.
//
// In that order a scan meets one group at a time, so it holds one curve and one floor. In rows, any
// one item takes only its own few cache lines.
#pragma once

#include <cmath>
#include <string>

#include "core/kernels/kernels.hpp"
#include "core/ranker/group_order.hpp"
#include "core/runtime/shared_array.hpp"

namespace eorank::detail {

// A factor or a bias that is not finite.
struct InvalidFactor : std::invalid_argument {
  InvalidFactor(const std::string& place, double value)
      : std::invalid_argument(place + " is " + std::to_string(value) +
                              ", but must be a finite number") {}
};

// The greatest size among n numbers. It is not finite if one of them is not.
inline double largest_of(Probs values, size_t n) {
  double largest = 0;
  in_pieces(0, n, [&](size_t from, size_t to) {
    const double found = kernels().largest_size(values + from, to - from);
    if (!(found <= largest) && !std::isnan(largest)) largest = found;
  });
  return largest;
}

// Of a matrix whose rows count from `first`.
inline void check_finite(const char* name, Probs values, size_t first, size_t rows,
                         size_t columns) {
  if (std::isfinite(largest_of(values, rows * columns))) return;
  for (size_t i = 0; i < rows * columns; ++i) {
    if (std::isfinite(values[i])) continue;
    throw InvalidFactor(name + ("[" + std::to_string(first + i / columns)) + ", " +
                            std::to_string(i % columns) + "]",
                        values[i]);
  }
}

class Factors {
 public:
  // `values` ends with `factor_padding` bytes of 0. `biases` may be empty.
  Factors(std::shared_ptr<const GroupOrder> order, size_t dimensions, bool is_float,
          SharedArray<char> values, SharedArray<char> biases)
      : order_(std::move(order)),
        dimensions_(dimensions),
        is_float_(is_float),
        values_(std::move(values)),
        biases_(std::move(biases)),
        largest_(largest_of(typed(values_.data()), values_.size() / real_bytes())),
        largest_bias_(largest_of(typed(biases_.data()), biases_.size() / real_bytes())) {}

  const std::shared_ptr<const GroupOrder>& shared_order() const { return order_; }
  const GroupOrder& order() const { return *order_; }
  size_t dimensions() const { return dimensions_; }
  bool is_float() const { return is_float_; }
  size_t real_bytes() const { return is_float_ ? sizeof(float) : sizeof(double); }
  size_t row_bytes() const { return dimensions_ * real_bytes(); }
  const SharedArray<char>& values() const { return values_; }
  const SharedArray<char>& biases() const { return biases_; }

  bool are_finite() const { return std::isfinite(largest_) && std::isfinite(largest_bias_); }
  // No score is further from 0, nor any sum on the way to one, for a user whose factors' sizes add
  // up to this.
  double reach(double user) const { return user * largest_ + largest_bias_; }

  Probs typed(const void* numbers) const {
    return is_float_ ? Probs(static_cast<const float*>(numbers))
                     : Probs(static_cast<const double*>(numbers));
  }
  Probs row(size_t slot) const { return typed(values_.data() + slot * row_bytes()); }
  double bias(size_t slot) const { return biases_.empty() ? 0 : typed(biases_.data())[slot]; }

 private:
  std::shared_ptr<const GroupOrder> order_;
  size_t dimensions_;
  bool is_float_;
  SharedArray<char> values_, biases_;
  double largest_, largest_bias_;
};

// Takes the caller's factors some items at a time, so that they need not all be converted at once.
class FactorsBuilder {
 public:
  FactorsBuilder(std::shared_ptr<const GroupOrder> order, size_t dimensions, bool is_float)
      : order_(std::move(order)),
        dimensions_(dimensions),
        is_float_(is_float),
        row_bytes_(dimensions * (is_float ? sizeof(float) : sizeof(double))),
        values_(std::make_shared<Buffer<char>>()) {
    const size_t bytes = order_->size() * row_bytes_;
    std::fill_n(values_->reserve(bytes + factor_padding) + bytes, factor_padding, 0);
  }

  // Whether so many more items, of this type, are the next to come.
  bool expects(Probs rows, size_t count) const {
    return rows.is_float == is_float_ && count <= order_->size() - added_;
  }
  bool is_complete() const { return added_ == order_->size(); }
  size_t size() const { return order_->size(); }
  size_t dimensions() const { return dimensions_; }

  void add(Probs rows, size_t count) {
    EORANK_ASSERT(expects(rows, count));
    check_finite("item_factors", rows, added_, count, dimensions_);
    for (size_t i = 0; i < count; ++i, ++added_) {
      checkpoint_at(i);
      std::memcpy(values_->data() + order_->slots()[added_] * row_bytes_,
                  (rows + i * dimensions_).data, row_bytes_);
    }
  }

  // The biases, unless they are null, are one for each item, of either type.
  std::shared_ptr<const Factors> finish(Probs biases) const {
    EORANK_ASSERT(is_complete());
    return std::make_shared<Factors>(
        order_, dimensions_, is_float_,
        SharedArray<char>(values_, values_->data(), order_->size() * row_bytes_ + factor_padding),
        !biases.data ? SharedArray<char>()
        : is_float_  ? in_slots<float>(biases)
                     : in_slots<double>(biases));
  }

 private:
  template <class Real>
  SharedArray<char> in_slots(Probs biases) const {
    const auto held = std::make_shared<std::vector<Real>>(order_->size());
    for (size_t item = 0; item < held->size(); ++item) {
      const auto bias = (*held)[order_->slots()[item]] = static_cast<Real>(biases[item]);
      if (!std::isfinite(bias))
        throw InvalidFactor("item_biases[" + std::to_string(item) + "]", bias);
    }
    return {held, reinterpret_cast<const char*>(held->data()), held->size() * sizeof(Real)};
  }

  std::shared_ptr<const GroupOrder> order_;
  size_t dimensions_;
  bool is_float_;
  size_t row_bytes_, added_ = 0;
  std::shared_ptr<Buffer<char>> values_;
};

}  // namespace eorank::detail
