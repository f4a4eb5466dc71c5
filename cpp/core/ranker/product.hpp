// Multiplies some users' factors with the items', a chunk of items at a time.
#pragma once

#include "core/ranker/factors.hpp"

namespace eorank::detail {

// A block of users, in the items' float type.
class Users {
 public:
  explicit Users(const Factors& factors)
      : factors_(factors), stride_(padded(factors.dimensions(), factors.real_bytes())) {}

  void take(Probs given, size_t count) {
    count_ = count;
    void* const room = values_.reserve(count * stride_ * factors_.real_bytes());
    factors_.is_float() ? convert(given, static_cast<float*>(room))
                        : convert(given, static_cast<double*>(room));
  }

  size_t count() const { return count_; }
  UserRows rows(size_t first, size_t count) const {
    return {(factors_.typed(values_.data()) + first * stride_).data, stride_, count};
  }

  // No score of this user, and no sum on the way to one, is further from 0. It may be NaN.
  double reach(size_t user) const {
    const Probs row = factors_.typed(rows(user, 1).values);
    double sum = 0;
    for (size_t j = 0; j < factors_.dimensions(); ++j) sum += std::abs(row[j]);
    return factors_.reach(sum);
  }

  // The room for a row of n numbers: an odd number of cache lines, so that many rows do not compete
  // for the same places in the cache.
  static size_t padded(size_t n, size_t real_bytes) {
    return ((n * real_bytes + factor_padding - 1) / factor_padding | 1) * factor_padding /
           real_bytes;
  }

 private:
  template <class Real>
  void convert(Probs given, Real* out) const {
    const size_t d = factors_.dimensions();
    with_reals(given, [&](const auto* row) {
      for (size_t user = 0; user < count_; ++user, row += d, out += stride_) {
        for (size_t j = 0; j < d; ++j) out[j] = static_cast<Real>(row[j]);
        std::fill(out + d, out + stride_, 0);
      }
    });
  }

  const Factors& factors_;
  size_t stride_, count_ = 0;
  Buffer<char> values_;
};

// One thread's means to score a list of items.
class Product {
 public:
  // `by_panels` decides a score's last bits, so it is the same for a whole call.
  Product(const Factors& factors, bool by_panels) : factors_(factors), by_panels_(by_panels) {}

  // A power of two, and a multiple of `item_step`.
  static size_t chunk_length(const Factors& factors) {
    const size_t fitting = size_t{1} << bit_width(tuning::panel_bytes / factors.row_bytes()) >> 1;
    return std::max(item_step, shrunk(std::min(fitting, tuning::longest_chunk)));
  }

  // Takes up the chunk from `first` among some items, and returns its length. Those end at `end`,
  // and are in the listed slots, or with none listed, in the slots of their own numbers.
  size_t load(const u32* slots, size_t first, size_t end) {
    const size_t count = std::min(chunk_length(factors_), end - first);
    chunk_ = {factors_.row(slots ? 0 : first).data, factors_.is_float(), factors_.dimensions(),
              slots ? slots + first : nullptr, count};
    if (!factors_.biases().empty()) load_biases(first);
    if (!by_panels_) return count;
    const size_t bytes = count * factors_.row_bytes();
    next_ = {bit_cast<std::uintptr_t>(chunk_.values) + bytes, slots ? 0 : bytes / 64};
    kernels().pack_items(chunk_, panels_.reserve(rounded(count) * rounded(factors_.dimensions()) *
                                                 factors_.real_bytes()));
    return count;
  }

  // Writes these users' scores of the chunk. It is called for a `part` of all its users at a time.
  void multiply(const UserRows& users, const ScoreRows& scores, size_t parts = 1,
                size_t part = 0) const {
    const size_t lines = (next_.count + parts - 1) / parts;
    by_panels_ ? kernels().multiply_panels(panels_.data(), chunk_, users, scores,
                                           {next_.first + 64 * lines * part, lines})
               : kernels().multiply_rows(chunk_, users, scores);
    if (biases_) kernels().add_biases(factors_.typed(biases_), chunk_.count, users.count, scores);
  }

  // Writes the scores of the listed items from `first` to `end`, at those places of their rows.
  void write(const UserRows& users, const u32* slots, size_t first, size_t end, ScoreRows scores) {
    for (size_t count; first < end; first += count) {
      if (first > 0 || users.count > 1) checkpoint();
      count = load(slots, first, end);
      multiply(users,
               {static_cast<char*>(scores.values) + first * factors_.real_bytes(), scores.stride});
    }
  }

  // The room that a row of n scores needs.
  static size_t rounded(size_t n) { return (n + item_step - 1) / item_step * item_step; }

 private:
  void load_biases(size_t first) {
    const Probs held = factors_.typed(factors_.biases().data());
    biases_ = (held + first).data;
    if (!chunk_.listed) return;
    with_reals(held, [&](const auto* all_biases) {
      auto* const listed = reinterpret_cast<std::decay_t<decltype(*all_biases)>*>(
          listed_biases_.reserve(chunk_.count));
      for (size_t i = 0; i < chunk_.count; ++i) listed[i] = all_biases[chunk_.listed[i]];
      biases_ = listed;
    });
  }

  const Factors& factors_;
  bool by_panels_;
  const void* biases_ = nullptr;  // of the chunk
  Buffer<double> listed_biases_;
  ItemRows chunk_{};
  Lines next_{};  // the next chunk's rows, to fetch meanwhile
  Buffer<char> panels_;
};

// The same for one user at a time.
class UserProduct {
 public:
  explicit UserProduct(const Factors& factors)
      : factors_(factors), user_(factors), product_(factors, false) {}

  // From a matrix of users.
  void take(Probs users, size_t row) { user_.take(users + row * factors_.dimensions(), 1); }

  // Of the items in so many listed slots, or with none listed, in the first. They last until the
  // next.
  Probs scores(const u32* slots, size_t count) {
    void* const out = scores_.reserve(Product::rounded(count + 1) * factors_.real_bytes());
    product_.write(user_.rows(0, 1), slots, 0, count, {out, 0});
    return factors_.typed(out);
  }

 private:
  const Factors& factors_;
  Users user_;
  Product product_;
  Buffer<char> scores_;
};

}  // namespace eorank::detail
