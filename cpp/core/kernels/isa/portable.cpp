// The kernels for any processor.
#define EORANK_WIDTH 4
#define EORANK_REGISTERS 16
#define EORANK_QUICK_GREATEST false
#include "core/kernels/set.hpp"

namespace eorank::detail {
namespace {

EORANK_VECTOR(FourDoubles, double, 4);

EORANK_INLINE Ints narrowed(Longs a, Longs b) {
  return Ints{Ints(a)[0], Ints(a)[2], Ints(b)[0], Ints(b)[2]};
}
EORANK_INLINE Floats as_floats(Doubles a, Doubles b) {
  return EORANK_CONVERT((FourDoubles{a[0], a[1], b[0], b[1]}), Floats);
}
EORANK_INLINE Doubles load_doubles(const float* at) { return Doubles{at[0], at[1]}; }
EORANK_INLINE CellPair add_first(CellPair a, CellPair b) { return CellPair{a[0] + b[0], a[1]}; }
EORANK_INLINE Floats load_quads(const float* const* rows, size_t i) {
  return load_floats(*rows + i);
}
// Plain x86-64 cannot compare long lanes, so a code fills both halves of one.
EORANK_INLINE Sums load_codes(const u32* at) { return Sums(Unsigneds{at[0], at[0], at[1], at[1]}); }
template <class Label>
EORANK_INLINE Ints load_labels(const Label* at) {
  return convert_labels(at);
}
EORANK_INLINE unsigned at_least(Floats a, Floats b) {
  const Ints bits = (a >= b) & Ints{1, 2, 4, 8};
  const u64 pairs = Sums(bits)[0] | Sums(bits)[1];
  return static_cast<unsigned>(pairs | pairs >> 32);
}
// The sum sets the top bit of each byte that is not 0, and the product gathers eight of those.
EORANK_INLINE unsigned nonzero_bytes(const std::uint8_t* at) {
  constexpr u64 low_bits = 0x7f7f7f7f7f7f7f7f;
  Sums bytes;
  std::memcpy(&bytes, at, sizeof bytes);
  const Sums bits =
      ((((bytes & low_bits) + low_bits) | bytes) & ~low_bits) * 0x0002040810204081 >> 56;
  return static_cast<unsigned>(bits[0] | bits[1] << 8);
}
EORANK_INLINE Floats higher_or(Floats a, Floats b) { return a > b ? a : b; }
EORANK_INLINE Floats lower_or(Floats a, Floats b) { return a < b ? a : b; }
template <class Place>
EORANK_INLINE Floats gather(const float* table, const Place* places) {
  return Floats{table[places[0]], table[places[1]], table[places[2]], table[places[3]]};
}
EORANK_INLINE Floats multiply_add(Floats a, Floats b, Floats c) { return a * b + c; }
EORANK_INLINE Doubles multiply_add(Doubles a, Doubles b, Doubles c) { return a * b + c; }
EORANK_INLINE Floats one_of_four(Floats repeating, Ints which) {
  const auto of_two = [=](size_t first) {
    return (which & 1) != 0 ? all_of(repeating[first + 1]) : all_of(repeating[first]);
  };
  return (which & 2) != 0 ? of_two(2) : of_two(0);
}
EORANK_INLINE Sums add_where(Sums codes, size_t g, Sums sum, Sums terms) {
  return sum + (terms & Sums(Ints(codes) == static_cast<i32>(g)));
}
template <size_t size>
EORANK_INLINE Floats look_up(const float* table, const u32* codes) {
  return look_up_each(table, codes);
}

}  // namespace

const Kernels portable_kernels = make_set("portable");

}  // namespace eorank::detail
