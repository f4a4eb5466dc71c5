// The kernels for any processor, and the choice among sets.
#include <cstdlib>
#include <utility>

#include "core/kernels/lanes.hpp"
#include "core/kernels/loops.hpp"
#include "core/kernels/stretches.hpp"

namespace eorank::detail {
namespace {

// Each word's place is the number of smaller words, and of equal ones before it. The compiler
// counts them in vectors.
void sort_by_counting(u32* words, size_t n) {
  u32 old[max_words];
  std::memcpy(old, words, n * sizeof(u32));
  for (size_t i = 0; i < n; ++i) {
    u32 place = 0;
    for (size_t j = 0; j < i; ++j) place += old[j] <= old[i];
    for (size_t j = i + 1; j < n; ++j) place += old[j] < old[i];
    words[place] = old[i];
  }
}

// A stable radix sort on the top three bytes.
void sort_by_radix(u32* words, size_t n) {
  u32 other[max_words], cursor[3][256] = {};
  for (size_t i = 0; i < n; ++i) {
    other[i] = words[i];
    for (unsigned pass = 0; pass < 3; ++pass) ++cursor[pass][words[i] >> (8 + 8 * pass) & 255];
  }
  u32 next[3] = {};
  for (size_t digit = 0; digit < 256; ++digit) {
    for (unsigned pass = 0; pass < 3; ++pass) {
      next[pass] += std::exchange(cursor[pass][digit], next[pass]);
    }
  }
  u32 *from = other, *to = words;
  for (unsigned pass = 0; pass < 3; ++pass, std::swap(from, to)) {
    for (size_t i = 0; i < n; ++i) to[cursor[pass][from[i] >> (8 + 8 * pass) & 255]++] = from[i];
  }
}

void sort_words(const u32* given, size_t n, u32* words) {
  if (given != words) std::memcpy(words, given, n * sizeof(u32));
  n <= 64 ? sort_by_counting(words, n) : sort_by_radix(words, n);
}

size_t find_tie(const u32* words, size_t from, size_t n, unsigned position_bits) {
  for (size_t i = from; i + 1 < n; ++i) {
    if ((words[i] ^ words[i + 1]) >> position_bits == 0) return i;
  }
  return n;
}

}  // namespace

const Kernels portable_kernels = {"portable",      label_range, label_ordinals, label_codes,
                                  low_labels,      read_probs,  fixed_sum,      tally_one_by_one,
                                  sift_one_by_one, fold_maxima, join_sum,       mark_one_by_one,
                                  score_cells,     key_range,   make_words,     list_words,
                                  sort_words,      merge_lanes, take_stretches, find_tie};

const Kernels& choose_kernels() {
#ifdef EORANK_HAS_AVX2
  const char* const portable = std::getenv("EORANK_PORTABLE");
  const bool forced = portable && *portable && std::strcmp(portable, "0") != 0;
  __builtin_cpu_init();
  if (!forced && __builtin_cpu_supports("avx2")) return avx2_kernels;
#endif
  return portable_kernels;
}

}  // namespace eorank::detail
