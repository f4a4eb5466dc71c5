// The interface's calls again, for the Python package, which keeps what they would otherwise
// prepare each time. Not part of the C++ interface.
#pragma once

#include "eorank/eorank.hpp"

namespace eorank::detail {

class Catalogue;
class GroupBoosts;
class GroupCurves;

struct Prepared {
  const GroupCurves* curves = nullptr;   // in place of the options' own
  const Catalogue* catalogue = nullptr;  // of the call's labels, and of these curves
  const GroupBoosts* boosts = nullptr;   // in place of the options' own
  // If the call is part of a larger batch, for its draws and its errors.
  std::size_t first_query = 0;
};

// The first candidate in the pool whose label has no boost.
struct MissingBoost : std::invalid_argument {
  MissingBoost(std::size_t at, std::int64_t label);
  std::size_t position;
};

std::size_t rank(Probs probs, Labels groups, std::size_t n, std::int64_t* order,
                 const Options& options, const Prepared& prepared);

std::size_t rank_rows(Probs probs, Labels groups, bool shared_groups, std::size_t rows,
                      std::size_t n, std::int64_t* order, const Options& options,
                      const Prepared& prepared);

std::size_t rank_ragged(Probs probs, Labels groups, std::size_t n, const std::int64_t* offsets,
                        std::size_t queries, std::int64_t* order, std::size_t capacity,
                        std::int64_t* order_offsets, const Options& options,
                        const Prepared& prepared);

// Writes the p of each score of a matrix, or 0 where the options exclude it.
void predict(Probs scores, Labels groups, bool shared_groups, std::size_t rows, std::size_t n,
             double* probs, const Options& options, const GroupCurves& curves,
             bool refuses_padding);

}  // namespace eorank::detail
