// A group's total T. Sums are taken in integers, so they do not depend on the order of the terms.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/kernels/kernels.hpp"
#include "core/runtime/interrupt.hpp"

namespace eorank::detail {

EORANK_INLINE u64 in_units(double p) { return static_cast<u64>(std::llrint(p * 0x1p62)); }

// A number of probabilities and their sum in units of 2^-62, packed so that one addition does both.
class CoarseSum {
 public:
  explicit CoarseSum(u128 packed = 0) : packed_(packed) {}
  void add(u128 units, size_t terms) { packed_ += units + (u128{terms} << count_shift); }

  void add(CoarseSum other) { packed_ += other.packed_; }

  u32 count() const { return static_cast<u32>(packed_ >> count_shift); }
  double value() const {
    return static_cast<double>(static_cast<i64>(packed_ >> 32)) * 0x1p-30 +
           static_cast<u32>(packed_) * 0x1p-62;
  }
  // With a mean of 2^-16 or more, the relative error is below 2^-47. Else use a FineSum.
  bool precise() const { return value() >= count() * 0x1p-16; }

 private:
  u128 packed_;
};

// Sums in units of 2^-95 of the largest term, however small that is.
class FineSum {
 public:
  explicit FineSum(u64 largest_key) {
    std::frexp(bit_cast<double>(largest_key), &exponent_);
    exponent_ = 95 - exponent_;
    half_scale_ = std::ldexp(1.0, exponent_ / 2);  // the whole factor can overflow a double
    exponent_ = exponent_ / 2 * 2;
  }
  void add(u64 key) {
    const double units = bit_cast<double>(key) * half_scale_ * half_scale_;
    if (!(units < 0x1p96)) return;  // the input has changed
    const auto high = static_cast<i64>(units * 0x1p-48);
    const auto low = static_cast<i64>(units - static_cast<double>(high) * 0x1p48);
    units_ += (static_cast<u128>(high) << 48) + static_cast<u128>(low);
  }
  // The same for many, none of which is above the largest.
  void add(const u64* keys, size_t n) {
    constexpr size_t piece = 1 << 15;
    for (size_t i = 0; i < n; i += piece) {
      if (i > 0) checkpoint();
      units_ += kernels().fine_sum(keys + i, std::min(piece, n - i), half_scale_);
    }
  }
  // Rounded to nearest: the last bit of the leading 64 stands for all that follow.
  double value() const {
    const unsigned dropped = bit_width(static_cast<u64>(units_ >> 64));
    const auto leading = static_cast<u64>(units_ >> dropped);
    return std::ldexp(static_cast<double>(leading | (u128{leading} << dropped != units_)),
                      static_cast<int>(dropped) - exponent_);
  }

 private:
  u128 units_ = 0;
  double half_scale_;
  int exponent_ = 0;
};

EORANK_NOINLINE inline double fine_total(const u64* keys, size_t n) {
  FineSum fine(keys[0]);
  fine.add(keys, n);
  return fine.value();
}

// The total of a group whose n keys are all at hand, with the largest first.
inline double total_of(const CoarseSum& coarse, const u64* keys, size_t n) {
  return coarse.precise() ? coarse.value() : fine_total(keys, n);
}

}  // namespace eorank::detail
