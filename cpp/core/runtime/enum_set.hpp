// A set of the values of an enumeration that ends with `count`.
#pragma once

#include <initializer_list>

#include "core/runtime/bits.hpp"

namespace eorank::detail {

template <class Enum>
class EnumSet {
 public:
  static_assert(static_cast<unsigned>(Enum::count) <= 32, "each value needs a bit");

  constexpr EnumSet() = default;
  constexpr EnumSet(std::initializer_list<Enum> values) {
    for (const Enum value : values) add(value);
  }

  constexpr void add(Enum value, bool when = true) {
    bits_ |= u32{when} << static_cast<unsigned>(value);
  }
  constexpr bool has(Enum value) const { return bits_ >> static_cast<unsigned>(value) & 1; }
  constexpr bool lies_within(EnumSet other) const { return !(bits_ & ~other.bits_); }

 private:
  u32 bits_ = 0;
};

}  // namespace eorank::detail
