/* Equal-Opportunity Ranking: the C interface.
 *
 * The caller owns every buffer. Every function is safe to call from many threads at once, and none
 * lets an exception out. A call returns a status; unless `message` is NULL, it also writes there a
 * NUL-terminated text that names the cause of a failure, cut to `message_size` bytes. After a
 * failure the contents of the outputs are unspecified. */
#ifndef EORANK_H
#define EORANK_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if !defined(_WIN32)
#define EORANK_API __attribute__((visibility("default")))
#elif defined(EORANK_BUILDING)
#define EORANK_API __declspec(dllexport)
#else
#define EORANK_API __declspec(dllimport)
#endif

/* Rises when something is added. Nothing is ever removed or changed. */
#define EORANK_ABI_VERSION 3

/* As `k`: rank every candidate. */
#define EORANK_ALL INT64_MAX

enum eorank_status {
  EORANK_OK = 0,
  EORANK_INVALID_ARGUMENT = 1,
  EORANK_INVALID_PROBABILITY = 2,
  EORANK_INVALID_TOTAL = 3,
  EORANK_OUT_OF_MEMORY = 4,
  EORANK_INTERNAL_ERROR = 5,
  EORANK_INVALID_SCORE = 6
};

/* Probabilities are one of the floats, and labels one of the integers. */
enum eorank_type {
  EORANK_FLOAT64 = 0,
  EORANK_FLOAT32 = 1,
  EORANK_INT8 = 2,
  EORANK_INT16 = 3,
  EORANK_INT32 = 4,
  EORANK_INT64 = 5,
  EORANK_UINT8 = 6,
  EORANK_UINT16 = 7,
  EORANK_UINT32 = 8,
  EORANK_UINT64 = 9
};

enum eorank_method { EORANK_GREEDY = 0, EORANK_PAIRWISE = 1, EORANK_STOCHASTIC = 2 };

/* Some candidates of each query, by the indices that a ranking would give them. Query j has
 * indices[offsets[j] .. offsets[j + 1]). With NULL offsets, every row of a matrix has them all, and
 * ragged queries each have those that fall in them. */
typedef struct eorank_subset {
  const int64_t* indices;
  int64_t count;
  const int64_t* offsets; /* queries + 1 values, from 0 to `count` */
} eorank_subset;

enum eorank_curve_kind { EORANK_PLATT = 0, EORANK_ISOTONIC = 1, EORANK_SPLINE = 2 };

/* One group's map from a raw score to a probability, as a saved calibrator holds it. It starts from
 * z = (score - centre) / scale, held within 1e100 of 0. EORANK_PLATT gives the logistic function of
 * slope * z + intercept. EORANK_ISOTONIC draws straight lines between the knots, is level beyond
 * them, and is held to [0, 1]. EORANK_SPLINE draws such lines too, but y holds log-odds, and the
 * outer two go on beyond the knots. Every number must be finite, and so must each line's slope. */
typedef struct eorank_curve {
  int64_t kind; /* an eorank_curve_kind */
  double centre, scale;
  double slope, intercept;
  const double *x, *y; /* of each knot: x rises, and y is monotone */
  int64_t knots;
} eorank_curve;

/* Zero every field, then set `size`. A NULL pointer in its place gives all the defaults. */
typedef struct eorank_options {
  int64_t size;    /* sizeof(eorank_options), so that later versions can add fields */
  int64_t method;  /* an eorank_method */
  int64_t threads; /* at most this many; 0 is every core the process may use */
  int64_t shuffle; /* not 0: equal probabilities go in the order of `seed`, not of the input */
  /* With `shuffle`, it also decides the draws of EORANK_STOCHASTIC, which are independent for each
   * query. Without, that method takes a fresh seed. */
  uint64_t seed;
  /* Each group's sum over the whole pool, or NULL. Query j reads the total of a label at
   * totals[j * totals_stride + label], so labels must lie in [0, totals_count). */
  const double* totals;
  int64_t totals_count;
  int64_t totals_stride;

  /* From ABI version 2. */

  /* In place of `seed`, one for each query, or NULL: query j is ranked as it would be alone. */
  const uint64_t* seeds;
  /* Candidates that are listed, or whose byte in the mask is not 0, are not in the pool. Their p
   * and label are not checked. If `shared_mask` is not 0, n bytes serve every row of a matrix. */
  eorank_subset exclude;
  const uint8_t* exclude_mask;
  int64_t shared_mask;
  /* Candidates already on the screen. They count toward their groups' totals and shares, and are
   * not ranked. In a matrix an index of n is ignored. Not for EORANK_STOCHASTIC. */
  eorank_subset shown;

  /* From ABI version 3. */

  /* Unless NULL, `probs` holds raw scores, and a label takes curves[label], so labels must lie in
   * [0, curves_count). A group keeps the order of its scores where their probabilities are equal,
   * and a seed shuffles only equal scores. */
  const eorank_curve* curves;
  int64_t curves_count;
  /* NULL, or two numbers between 0 and 1. Scores must then lie in [0, 1], and each first becomes
   * log(score + margins[0]) - log(1 - score + margins[1]). */
  const double* margins;
  /* NULL for 1, or one number from 0, a plain sort, to 1. The first k places hold the method's
   * first ceil(strength * k), and the rest are the highest p left. */
  const double* strength;
  /* Unless NULL, the ranking is a sort by p times boosts[label], which each query multiplies by a
   * draw within 1%. Each is from 1e-150 to 1e150, and labels must lie in [0, boosts_count). Seeds
   * work as for EORANK_STOCHASTIC, and `shown` only leaves those out. `method`, `strength` and
   * `totals` must be left zero. */
  const double* boosts;
  int64_t boosts_count;
} eorank_options;

/* The EORANK_ABI_VERSION and the release of the loaded library. */
EORANK_API int32_t eorank_abi_version(void);
EORANK_API const char* eorank_version(void);

/* A fixed text for a status. */
EORANK_API const char* eorank_status_message(int32_t status);

/* Ranks n candidates. Writes min(k, n) indices to `order`, counted from 0, best first. If excluded
 * or shown candidates leave fewer, the rest are n. */
EORANK_API int32_t eorank_rank(const void* probs, int32_t prob_type, const void* groups,
                               int32_t group_type, int64_t n, int64_t k,
                               const eorank_options* options, int64_t* order, char* message,
                               size_t message_size);

/* Ranks each row of a row-major matrix. `groups` holds n labels if `shared_groups` is not 0, else
 * rows * n. Writes min(k, n) column indices for each row; a row that runs out is filled with n. */
EORANK_API int32_t eorank_rank_rows(const void* probs, int32_t prob_type, const void* groups,
                                    int32_t group_type, int32_t shared_groups, int64_t rows,
                                    int64_t n, int64_t k, const eorank_options* options,
                                    int64_t* order, char* message, size_t message_size);

/* Ranks queries of any lengths: query j is [offsets[j], offsets[j + 1]), from 0 to n. Writes its
 * ranking, as indices into the flat input, to order[order_offsets[j] .. order_offsets[j + 1]).
 * Both offset arrays hold queries + 1 values. `capacity` is the room in `order`; n is enough. */
EORANK_API int32_t eorank_rank_ragged(const void* probs, int32_t prob_type, const void* groups,
                                      int32_t group_type, int64_t n, const int64_t* offsets,
                                      int64_t queries, int64_t k, const eorank_options* options,
                                      int64_t* order, int64_t capacity, int64_t* order_offsets,
                                      char* message, size_t message_size);

#ifdef __cplusplus
}
#endif

#endif /* EORANK_H */
