// Factors as the kernels of their product read them. ranker/ lays them out.
#pragma once

#include "core/runtime/bits.hpp"

namespace eorank::detail {

// Scores are written for this many items at a time, so a row of them needs room up to a multiple.
constexpr size_t item_step = 64;
// Panels are multiplied with so many users at a time.
constexpr size_t tile_users = 6;
// A row of factors is read in whole vectors, so this many bytes after the last must be finite
// numbers. Those after a user's own factors must be 0.
constexpr size_t factor_padding = 64;

// Some items' factors, a row each.
struct ItemRows {
  const void* values;
  bool is_float;
  size_t dimensions;
  const u32* listed;  // which rows, or null for the first
  size_t count;
};

// Neighbouring users' factors, of the items' type.
struct UserRows {
  const void* values;
  size_t stride, count;
};

// Where their scores go, a row for each user.
struct ScoreRows {
  void* values;
  size_t stride;
};

// Cache lines to fetch while a product is made. They may lie past the end of any array.
struct Lines {
  std::uintptr_t first;
  size_t count;
};

}  // namespace eorank::detail
