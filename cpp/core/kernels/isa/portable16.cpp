// The kernels of AVX-512, with each of its instructions as a plain loop over 16 lanes. They are
// slow, and are built only so that they can be tested on any processor.
#define EORANK_WIDTH 16
#define EORANK_REGISTERS 32
#define EORANK_QUICK_GREATEST false
#include "core/kernels/wide_set.hpp"

namespace eorank::detail {
namespace {

template <class Vector, class Lane>
EORANK_INLINE Vector by_lane(Lane lane_value) {
  Vector v = {};
  for (size_t i = 0; i < sizeof v / sizeof v[0]; ++i)
    v[i] = static_cast<std::decay_t<decltype(v[0])>>(lane_value(i));
  return v;
}

EORANK_INLINE Ints narrowed(Longs a, Longs b) {
  return by_lane<Ints>([=](size_t i) { return i < 8 ? a[i] : b[i - 8]; });
}
EORANK_INLINE Floats as_floats(Doubles a, Doubles b) {
  return by_lane<Floats>([=](size_t i) { return i < 8 ? a[i] : b[i - 8]; });
}
EORANK_INLINE Doubles load_doubles(const float* at) {
  return by_lane<Doubles>([=](size_t i) { return at[i]; });
}
EORANK_INLINE Sums load_codes(const u32* at) {
  return by_lane<Sums>([=](size_t i) { return at[i]; });
}
template <class Label>
EORANK_INLINE Ints load_labels(const Label* at) {
  return convert_labels(at);
}
EORANK_INLINE unsigned at_least(Floats a, Floats b) {
  unsigned marks = 0;
  for (size_t i = 0; i < width; ++i) marks |= unsigned{a[i] >= b[i]} << i;
  return marks;
}
EORANK_INLINE Floats multiply_add(Floats a, Floats b, Floats c) { return a * b + c; }
EORANK_INLINE Doubles multiply_add(Doubles a, Doubles b, Doubles c) { return a * b + c; }
EORANK_INLINE Floats one_of_four(Floats repeating, Ints which) {
  return by_lane<Floats>(
      [=](size_t i) { return repeating[i / 4 * 4 + static_cast<size_t>(which[i] & 3)]; });
}
EORANK_INLINE Unsigneds compressed(Unsigneds v, unsigned marks) {
  Unsigneds front = v;
  for (size_t i = 0; marks; marks &= marks - 1) front[i++] = v[trailing_zeros(marks)];
  return front;
}
EORANK_INLINE Floats higher_or(Floats a, Floats b) { return a > b ? a : b; }
EORANK_INLINE Floats lower_or(Floats a, Floats b) { return a < b ? a : b; }

EORANK_INLINE Sums add_where(Sums codes, size_t g, Sums sum, Sums terms) {
  return sum + (terms & Sums(codes == g));
}
// AVX-512 reads the whole of a short table, which a sanitizer should see.
template <size_t size>
EORANK_INLINE Floats look_up(const float* table, const u32* codes) {
  if constexpr (size == 0) return look_up_each(table, codes);
  float whole[2 * width];
  std::memcpy(whole, table, sizeof whole);
  return by_lane<Floats>([&](size_t i) { return whole[codes[i] % (2 * width)]; });
}

}  // namespace

const Kernels& portable16_kernels() {
  static const Kernels kernels = widened(portable_kernels, "portable16");
  return kernels;
}

}  // namespace eorank::detail
