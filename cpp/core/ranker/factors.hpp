// The items' factors, a row for each, in the order of their groups.
//
// In that order a scan meets one group at a time, so it holds one curve and one floor. In rows, any
// one item takes only its own few cache lines.
#pragma once

#include <cmath>
#include <memory>
#include <string>

#include "core/kernels/kernels.hpp"
#include "core/ranker/group_order.hpp"

namespace eorank::detail {

// A factor that is not finite, by its place in the caller's matrix.
struct InvalidFactor : std::invalid_argument {
  InvalidFactor(const char* name, size_t row, size_t column, double value)
      : std::invalid_argument(name + ("[" + std::to_string(row)) + ", " + std::to_string(column) +
                              "] is " + std::to_string(value) + ", but must be a finite number") {}
};

// The greatest size among n numbers. It is not finite if one of them is not.
template <class Real>
double largest_of(const Real* values, size_t n) {
  using Bits = std::conditional_t<sizeof(Real) == 4, std::int32_t, i64>;
  Bits largest = 0;
  for (size_t i = 0; i < n; ++i)
    largest = std::max(largest, bit_cast<Bits>(values[i]) & std::numeric_limits<Bits>::max());
  return bit_cast<Real>(largest);
}

// The same for a matrix, whose rows count from `first`. Refuses what is not finite.
inline double checked_largest(const char* name, Probs values, size_t first, size_t rows,
                              size_t columns) {
  double largest = 0;
  in_pieces(0, rows * columns, [&](size_t from, size_t to) {
    const double found =
        with_reals(values + from, [=](const auto* reals) { return largest_of(reals, to - from); });
    for (size_t i = from; !std::isfinite(found) && i < to; ++i) {
      if (!std::isfinite(values[i]))
        throw InvalidFactor(name, first + i / columns, i % columns, values[i]);
    }
    largest = std::max(largest, found);
  });
  return largest;
}

class Factors {
 public:
  // `set` must then be called for every item.
  Factors(GroupOrder order, size_t dimensions, bool is_float)
      : order_(std::move(order)), dimensions_(dimensions), is_float_(is_float) {
    const size_t bytes = order_.size() * row_bytes();
    std::fill_n(values_.reserve(bytes + factor_padding) + bytes, factor_padding, 0);
  }

  // Copies the rows of some neighbouring items, which are of the factors' own type.
  void set(size_t first, size_t count, Probs rows) {
    EORANK_ASSERT(rows.is_float == is_float_ && first + count <= order_.size());
    const size_t step = 1 + checkpoint_spacing / dimensions_;
    for (size_t i = 0; i < count; ++i) {
      if (i % step == step - 1) checkpoint();
      char* const row = values_.data() + order_.slots()[first + i] * row_bytes();
      std::memcpy(row, (rows + i * dimensions_).data, row_bytes());
      largest_ = std::max(largest_,
                          checked_largest("item_factors", typed(row), first + i, 1, dimensions_));
    }
  }

  const GroupOrder& order() const { return order_; }
  size_t dimensions() const { return dimensions_; }
  bool is_float() const { return is_float_; }
  size_t real_bytes() const { return is_float_ ? sizeof(float) : sizeof(double); }
  size_t row_bytes() const { return dimensions_ * real_bytes(); }
  // No factor is further from 0.
  double largest() const { return largest_; }

  Probs typed(const void* values) const {
    return is_float_ ? Probs(static_cast<const float*>(values))
                     : Probs(static_cast<const double*>(values));
  }

  // The items in so many neighbouring slots, or in those that are listed.
  ItemRows rows(size_t first, size_t count) const {
    return {values_.data() + first * row_bytes(), is_float_, dimensions_, nullptr, count};
  }
  ItemRows rows(const u32* slots, size_t count) const {
    return {values_.data(), is_float_, dimensions_, slots, count};
  }

 private:
  GroupOrder order_;
  size_t dimensions_;
  bool is_float_;
  double largest_ = 0;
  Buffer<char> values_;
};

}  // namespace eorank::detail
