// Equal-Opportunity Ranking: the C++ interface.
//
// Every function is safe to call from many threads at once. Bad input throws
// std::invalid_argument or a class derived from it; lack of memory throws std::bad_alloc.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <type_traits>

namespace eorank {

/// The most candidates that one ranking can hold.
inline constexpr std::size_t max_candidates = 2147483647;

/// As `Options::k`: rank every candidate.
inline constexpr std::size_t all = std::numeric_limits<std::size_t>::max();

enum class Method {
  greedy,      ///< The paper's rule: take the head that leaves the least gap.
  pairwise,    ///< Take the head whose step has the least midpoint.
  stochastic,  ///< Draw a ranking in which every group's expected share is equal at every cut-off.
};

/// A view of probabilities, float or double.
struct Probs {
  Probs(const double* values) : data(values), is_float(false) {}
  Probs(const float* values) : data(values), is_float(true) {}

  double operator[](std::size_t i) const {
    return is_float ? static_cast<double>(static_cast<const float*>(data)[i])
                    : static_cast<const double*>(data)[i];
  }
  Probs operator+(std::size_t i) const {
    return is_float ? Probs(static_cast<const float*>(data) + i)
                    : Probs(static_cast<const double*>(data) + i);
  }

  const void* data;
  bool is_float;
};

/// A view of group labels: integers of any width, sign and range.
struct Labels {
  template <class Int, class = std::enable_if_t<std::is_integral_v<Int> && sizeof(Int) <= 8>>
  Labels(const Int* values) : Labels(values, sizeof(Int), std::is_signed_v<Int>) {}
  /// `bytes_each` is 1, 2, 4 or 8. With null `values`, all candidates are in one group.
  Labels(const void* values, unsigned bytes_each, bool signed_values)
      : data(values), width(bytes_each), is_signed(signed_values) {}

  Labels operator+(std::size_t i) const {
    return {data ? static_cast<const char*>(data) + i * width : nullptr, width, is_signed};
  }

  const void* data;
  unsigned width;
  bool is_signed;
};

/// Each group's sum of probabilities over a whole pool, of which the input holds only the best.
/// Query j reads the total of a label at `values[j * query_stride + label]`, so labels must lie
/// in [0, count).
struct Totals {
  const double* values = nullptr;
  std::size_t count = 0;
  std::size_t query_stride = 0;
};

/// Some candidates of each query, by the indices that a ranking would give them.
///
/// Query j has `indices[offsets[j] .. offsets[j + 1])`. Without `offsets`, every row of a matrix
/// has them all, and ragged queries each have those that fall in them.
struct Subset {
  const std::int64_t* indices = nullptr;
  std::size_t count = 0;
  const std::int64_t* offsets = nullptr;  ///< queries + 1 values, from 0 to `count`
};

/// A byte for each candidate, which marks it unless it is 0.
struct Mask {
  const std::uint8_t* values = nullptr;
  bool shared = false;  ///< For a matrix: n bytes serve every row.
};

/// One group's map from a raw score to a probability, as a saved calibrator holds it. It starts
/// from z = (score - centre) / scale.
struct Curve {
  enum class Kind {
    platt,     ///< The logistic function of slope * z + intercept.
    isotonic,  ///< Straight lines between the knots, and level beyond them.
    spline,  ///< As isotonic, but y holds log-odds, and the outer two lines go on beyond the knots.
  };

  Kind kind = Kind::platt;
  double centre = 0, scale = 1;
  double slope = 1, intercept = 0;
  const double *x = nullptr, *y = nullptr;  ///< Of each knot: x rises, and y is monotone.
  std::size_t knots = 0;
};

/// A label takes the curve `values[label]`, so labels must lie in [0, count).
struct Curves {
  const Curve* values = nullptr;
  std::size_t count = 0;
  /// Null, or two numbers between 0 and 1. Scores must then lie in [0, 1], and each first becomes
  /// log(score + margins[0]) - log(1 - score + margins[1]).
  const double* margins = nullptr;
};

/// A label takes the factor `factors[label]`, so labels must lie in [0, count).
struct Boosts {
  const double* factors = nullptr;  ///< Each from 1e-150 to 1e150. Only their ratios matter.
  std::size_t count = 0;
};

struct Options {
  std::size_t k = all;  ///< The length of each ranking, at most.
  Method method = Method::greedy;
  /// Shuffles equal probabilities, and decides the stochastic method's draws, which are independent
  /// for each query of a batch. Unset keeps input order; the stochastic method takes a fresh one.
  std::optional<std::uint64_t> seed;
  unsigned threads = 0;  ///< At most this many; 0 is every core the process may use.
  Totals totals;
  /// In place of `seed`, one for each query: query j is ranked as it would be alone with seeds[j].
  const std::uint64_t* seeds = nullptr;
  /// Candidates in either of these are not in the pool. Their p and label are not checked. In a
  /// matrix an index of n is ignored.
  Subset exclude = {};
  Mask exclude_mask = {};
  /// Candidates already on the screen. They count toward their groups' totals and shares, and are
  /// not ranked. In a matrix an index of n is ignored. Not for the stochastic method.
  Subset shown = {};
  /// With these, `probs` holds raw scores. A group keeps the order of its scores where their
  /// probabilities are equal, and a seed shuffles only equal scores.
  Curves curves = {};
  /// From 0, a plain sort, to 1. The first k places hold the method's first ceil(strength * k), and
  /// the rest are the highest p left.
  double strength = 1;
  /// With these, the ranking is a sort by p times the group's factor, which each query multiplies
  /// by a draw within 1%. Seeds work as for the stochastic method, and `shown` only leaves those
  /// out. `method`, `strength` and `totals` must be as they are by default.
  Boosts boosts = {};
};

/// The first probability that is NaN or outside [0, 1]. `position` indexes the flat input.
class InvalidProbability : public std::invalid_argument {
 public:
  InvalidProbability(std::size_t at, double found);
  std::size_t position;
  double value;
};

/// The first raw score that cannot be used: it is not finite, it is the padding of 3.4e38 or
/// -3.4e38, it is outside [0, 1] although there are margins, or its label has no curve.
class InvalidScore : public std::invalid_argument {
 public:
  InvalidScore(std::size_t at, double found, const char* problem);
  std::size_t position;
  double value;
};

/// A total that is missing (NaN), infinite, or below the sum of its group's probabilities.
class InvalidTotal : public std::invalid_argument {
 public:
  InvalidTotal(std::size_t in_query, std::int64_t of_label, double given, double group_sum);
  std::size_t query;
  std::int64_t label;
  double total;
  double sum;
};

/// Ranks n candidates into `order`, which has room for min(k, n) indices, best first. Returns their
/// number. If excluded or shown candidates leave fewer, the rest of that room is filled with n.
std::size_t rank(Probs probs, Labels groups, std::size_t n, std::int64_t* order,
                 const Options& options = {});

/// Ranks each row of a row-major matrix. `groups` holds n labels when `shared_groups`, else
/// rows * n. Writes min(k, n) column indices for each row, and returns that count. A row that runs
/// out is filled with n.
std::size_t rank_rows(Probs probs, Labels groups, bool shared_groups, std::size_t rows,
                      std::size_t n, std::int64_t* order, const Options& options = {});

/// The most indices that `rank_ragged` writes. Checks the `queries + 1` offsets: they start
/// at 0, never decrease and end at n.
std::size_t ragged_size(const std::int64_t* offsets, std::size_t queries, std::size_t n,
                        std::size_t k = all);

/// Ranks queries of any lengths: query j is [offsets[j], offsets[j + 1]). Writes its ranking, as
/// indices into the flat input, to order[order_offsets[j] .. order_offsets[j + 1]). `capacity` is
/// the room in `order`: at least `ragged_size`, which is at most n. Returns the count written.
std::size_t rank_ragged(Probs probs, Labels groups, std::size_t n, const std::int64_t* offsets,
                        std::size_t queries, std::int64_t* order, std::size_t capacity,
                        std::int64_t* order_offsets, const Options& options = {});

/// Where a Ranker writes its lists. Each query has a row of k places in the first five, and a row
/// with a place for each group in the last two. All but `items` may be null.
struct Served {
  std::int64_t* items = nullptr;     ///< Best first. A row that runs out is filled with n.
  double* scores = nullptr;          ///< Each item's raw score, or NaN.
  double* probs = nullptr;           ///< Its probability, or 0.
  std::uint8_t* explored = nullptr;  ///< 1 if it was drawn at random.
  double* weights = nullptr;         ///< How many of the pool's items it stands for, in a log.
  double* found = nullptr;           ///< Each group's sum of p in the list,
  double* totals = nullptr;          ///< and in the pool, to 1 part in 10,000.
};

namespace detail {
class Ranker;
}

/// A catalogue that is prepared once, and ranked for many requests. An item is named by its
/// position. It cannot be changed, so any number of threads can use it, and copies share it.
class Ranker {
 public:
  /// What to build one from. All of it is copied.
  struct Catalogue {
    std::size_t size = 0;
    Labels groups{nullptr, 1, false};
    Curves curves = {};  ///< Without them, scores must be probabilities.
    Boosts boosts = {};
    /// For `recommend`: a row for each item, and then null or a number to add to each one's score.
    Probs factors = static_cast<const float*>(nullptr);
    std::size_t dimensions = 0;
    Probs biases = static_cast<const float*>(nullptr);
    Method method = Method::greedy;
    double strength = 1;
    unsigned threads = 0;
    std::size_t sample_size = 2048;
    double explore = 0;  ///< The part of all lists, up to 0.5, in which one item is drawn.
  };

  /// The fields that `Options` also has mean the same, and name items of the whole catalogue.
  struct Request {
    std::size_t k = 10;
    std::size_t queries = 1;
    std::optional<std::uint64_t> seed;
    const std::uint64_t* seeds = nullptr;
    Subset exclude = {};
    Mask exclude_mask = {};
    Subset shown = {};
    /// The pool, if it is not the whole catalogue. Here and in `retrieved`, -1 and n are padding.
    std::optional<Subset> items;
    /// For `recommend`: what a search has found. The pool is still the whole catalogue, whose
    /// totals are estimated from the sample.
    std::optional<Subset> retrieved;
    /// For `rank`: each query's scores of the sample. `items` are then what a search has found.
    Probs sample_scores = static_cast<const float*>(nullptr);
  };

  explicit Ranker(const Catalogue& catalogue);
  /// Maps a file that Python's `Ranker.save` wrote. Throws std::system_error if it cannot be
  /// opened.
  static Ranker open(const char* path);

  std::size_t size() const;
  std::size_t dimensions() const;  ///< 0 if it has no factors.
  std::size_t group_count() const;
  const std::uint32_t* groups() const;  ///< Of each item, as its label's place among those sorted.
  std::size_t sample_size() const;
  const std::uint32_t* sample() const;  ///< Its items.

  /// Each query has a score for every item of the catalogue, or for each of its `items`.
  void rank(Probs scores, const Request& request, const Served& out) const;
  /// Each query has a user's factors.
  void recommend(Probs users, const Request& request, const Served& out) const;

 private:
  explicit Ranker(std::shared_ptr<const detail::Ranker> core) : core_(std::move(core)) {}

  std::shared_ptr<const detail::Ranker> core_;
};

/// The kernels in use: "avx512", "avx2", "neon" or "portable". The environment variable
/// EORANK_KERNELS names a set in place of the best one, and EORANK_PORTABLE=1 forces the last.
const char* instruction_set();

}  // namespace eorank
