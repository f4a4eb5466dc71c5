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
#define EORANK_ABI_VERSION 4

/* As `k`: rank every candidate. */
#define EORANK_ALL INT64_MAX

enum eorank_status {
  EORANK_OK = 0,
  EORANK_INVALID_ARGUMENT = 1,
  EORANK_INVALID_PROBABILITY = 2,
  EORANK_INVALID_TOTAL = 3,
  EORANK_OUT_OF_MEMORY = 4,
  EORANK_INTERNAL_ERROR = 5,
  EORANK_INVALID_SCORE = 6,
  EORANK_UNREADABLE_FILE = 7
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
   * and label are not checked. If `shared_mask` is not 0, n bytes serve every row of a matrix.
   * There an index of n is ignored. */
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

/* From ABI version 4. */

/* A catalogue that is prepared once, and ranked for many requests. An item is named by its
 * position. Any number of threads can use one at once, until it is closed. */
typedef struct eorank_ranker eorank_ranker;

/* What to build one from. Zero every field, then set `size`. All of it is copied. */
typedef struct eorank_catalogue {
  int64_t size; /* sizeof(eorank_catalogue) */
  int64_t items;
  const void* groups; /* a label for each item */
  int64_t group_type;
  /* For eorank_ranker_recommend, or NULL: a row of `dimensions` for each item, and then NULL or a
   * number of the same type to add to each one's score. */
  const void* factors;
  int64_t factor_type;
  int64_t dimensions;
  const void* biases;
  /* NULL, or the method, threads, curves, margins, strength and boosts. The rest must be zero. */
  const eorank_options* options;
  int64_t sample_size; /* 0 for 2048 */
  double explore;      /* the part of all lists, up to 0.5, in which one item is drawn */
} eorank_catalogue;

/* Zero every field, then set `size`. A NULL pointer in its place gives all the defaults. Subsets
 * and the mask name items of the whole catalogue, and mean what they do in eorank_options. */
typedef struct eorank_request {
  int64_t size; /* sizeof(eorank_request) */
  /* NULL, or one seed. It shuffles equal scores, and fixes all draws, which are else fresh. */
  const uint64_t* seed;
  const uint64_t* seeds; /* in its place, one for each query */
  eorank_subset exclude;
  const uint8_t* exclude_mask;
  int64_t shared_mask;
  eorank_subset shown;
  /* NULL, or the pool, if it is not the whole catalogue. Here and next, -1 and n are padding. */
  const eorank_subset* items;
  /* For eorank_ranker_recommend: NULL, or what a search has found. The pool is still the whole
   * catalogue, whose totals are estimated from the sample. */
  const eorank_subset* retrieved;
  /* For eorank_ranker_rank: NULL, or each query's scores of the sample, in the type of the others.
   * `items` are then what a search has found. */
  const void* sample_scores;

  /* Details, each written unless it is NULL. These four have k places for each query: */
  double* scores;    /* each item's raw score, or NaN */
  double* probs;     /* its probability, or 0 */
  uint8_t* explored; /* 1 if it was drawn at random */
  double* weights;   /* how many of the pool's items it stands for, in a log */
  /* and these two a place for each group: its sum of p in the list, and in the pool. */
  double* found;
  double* totals;
} eorank_request;

/* Each sets *ranker, to NULL if it fails. The first maps a file that Python's Ranker.save wrote. */
EORANK_API int32_t eorank_ranker_open(const char* path, eorank_ranker** ranker, char* message,
                                      size_t message_size);
EORANK_API int32_t eorank_ranker_build(const eorank_catalogue* catalogue, eorank_ranker** ranker,
                                       char* message, size_t message_size);
/* NULL is ignored. */
EORANK_API void eorank_ranker_close(eorank_ranker* ranker);

/* The number of its items, which is n, of their factors, and of its groups. */
EORANK_API int64_t eorank_ranker_size(const eorank_ranker* ranker);
EORANK_API int64_t eorank_ranker_dimensions(const eorank_ranker* ranker);
EORANK_API int64_t eorank_ranker_group_count(const eorank_ranker* ranker);
/* Each item's group, as its label's place among those sorted. The ranker owns them. */
EORANK_API const uint32_t* eorank_ranker_groups(const eorank_ranker* ranker);
/* The items of its sample, which it owns. Writes their number to *count. */
EORANK_API const uint32_t* eorank_ranker_sample(const eorank_ranker* ranker, int64_t* count);

/* Both write k items for each query, best first. A list that runs out is filled with n.
 * For the first, each query has a score for every item of the catalogue, or for each of its
 * `items`. */
EORANK_API int32_t eorank_ranker_rank(const eorank_ranker* ranker, const void* scores,
                                      int32_t score_type, int64_t queries, int64_t k,
                                      const eorank_request* request, int64_t* order, char* message,
                                      size_t message_size);
EORANK_API int32_t eorank_ranker_recommend(const eorank_ranker* ranker, const void* user_factors,
                                           int32_t factor_type, int64_t users, int64_t k,
                                           const eorank_request* request, int64_t* order,
                                           char* message, size_t message_size);

#ifdef __cplusplus
}
#endif

#endif /* EORANK_H */
