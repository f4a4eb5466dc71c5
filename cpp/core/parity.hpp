// Demographic parity, for the Python package's baselines. Not part of the C++ interface.
#pragma once

#include "eorank/eorank.hpp"

namespace eorank::detail {

// As `rank`, with every candidate a step of 1 / group size.
std::size_t rank_by_headcount(Probs probs, Labels groups, std::size_t n, std::int64_t* order,
                              const Options& options);

}  // namespace eorank::detail
