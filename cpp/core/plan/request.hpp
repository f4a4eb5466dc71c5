// All that one call asks for. Every interface fills in one of these: C++, C and Python.
#pragma once

#include "eorank/eorank.hpp"

namespace eorank::detail {

class Catalogue;
class GroupBoosts;
class GroupCurves;
class Ranker;
struct Targets;

// What a candidate adds to its group's share.
enum class StepKind {
  relevance,  // p / T: Equal-Opportunity Ranking
  headcount,  // 1 / group size: demographic parity
};

// How the queries lie in the flat input.
struct Layout {
  enum Kind { one_list, matrix, ragged };

  static Layout of_list(std::size_t n) { return {one_list, 1, n, false, nullptr}; }
  static Layout of_rows(std::size_t rows, std::size_t n, bool shared_labels) {
    return {matrix, rows, n, shared_labels, nullptr};
  }
  static Layout of_offsets(const std::int64_t* offsets, std::size_t queries, std::size_t n) {
    return {ragged, queries, n, false, offsets};
  }

  std::size_t candidates() const { return kind == matrix ? queries * n : n; }

  Kind kind;
  std::size_t queries;
  std::size_t n;                // the candidates of a row, or else all of them
  bool shared_labels;           // whether n labels serve every row
  const std::int64_t* offsets;  // of ragged queries
  bool is_padded = false;  // whether one list takes the padding of a matrix, as a Ranker's does
};

struct Request {
  Probs probs = static_cast<const double*>(nullptr);
  Labels labels{nullptr, 1, false};
  Layout layout = Layout::of_list(0);
  Options options;

  // What the caller has prepared, in place of the options' own curves and boosts.
  const GroupCurves* curves = nullptr;
  const GroupBoosts* boosts = nullptr;
  const Catalogue* catalogue = nullptr;  // of these labels and curves

  // If this is set, `probs` holds a row of factors for each query. The scores are their products
  // with its items' factors.
  const Ranker* scored_by = nullptr;
  const std::uint32_t* slots =
      nullptr;  // of the candidates' factors, unless they are all its items

  // Unless null, a row for each query, which holds 0s. It gets each group's sum of p, by its label.
  struct Sums {
    double* values;
    std::size_t stride;
  } sums{};

  // If the call is part of a larger batch, for its draws and its errors.
  std::size_t first_query = 0;

  // For the baselines. With targets, they read only k, the seed and the threads.
  StepKind steps = StepKind::relevance;
  const Targets* targets = nullptr;
};

// Where the rankings go. Only ragged queries need the last two.
struct Output {
  std::int64_t* order = nullptr;
  std::size_t capacity = 0;
  std::int64_t* offsets = nullptr;
};

// The first candidate in the pool whose label has no boost.
struct MissingBoost : std::invalid_argument {
  MissingBoost(std::size_t at, std::int64_t label);
  std::size_t position;
};

// Returns what `eorank::rank`, `rank_rows` or `rank_ragged` would. The caller has set the standard
// floating-point mode, as it has for `predict`.
std::size_t rank(const Request& request, Output output);

// Writes the p of each score of a matrix, or 0 where the options exclude it.
void predict(const Request& request, bool refuses_padding, double* probs);

}  // namespace eorank::detail
