/* Written against this release's header. Uses every option that it added, and prints the results.
 */
#include <eorank/eorank.h>
#include <stdio.h>

enum { N = 900, GROUPS = 3 };
static float scores[N];
static double p[N];
static int16_t g[N];
static int64_t order[N];

static void print(const char* name, int32_t status, int64_t count) {
  uint64_t sum = 0;
  for (int64_t i = 0; status == EORANK_OK && i < count; ++i) sum = sum * 31 + (uint64_t)order[i];
  printf("%s: %s, %016llx\n", name, eorank_status_message(status), (unsigned long long)sum);
}

int main(void) {
  if (eorank_abi_version() < EORANK_ABI_VERSION) return 1;
  uint32_t state = 1;
  for (int i = 0; i < N; ++i) {
    state = state * 1664525 + 1013904223;
    p[i] = (state >> 22) / 1024.0;
    scores[i] = (float)(8 * p[i] - 4);
    g[i] = (int16_t)((state >> 12) % GROUPS);
  }
  /* What follows the options in memory is not the library's to read. */
  struct {
    eorank_options options;
    unsigned char after[256];
  } block = {.options = {.size = sizeof(eorank_options)}};
  for (size_t i = 0; i < sizeof block.after; ++i) block.after[i] = 0xff;
  eorank_options* const options = &block.options;
  const double x[] = {-1, 0, 2}, heights[] = {0.125, 0.125, 0.75}, log_odds[] = {-5, -3, 0.5};
  const eorank_curve curves[] = {{EORANK_PLATT, 0.5, 2, 1.5, -2, NULL, NULL, 0},
                                 {EORANK_ISOTONIC, 0, 1, 0, 0, x, heights, 3},
                                 {EORANK_SPLINE, -0.25, 1.5, 0, 0, x, log_odds, 3}};
  const double margins[] = {0.001, 0.002}, strength = 0.5, boosts[] = {1, 2.5, 1.25};
  const int64_t offsets[] = {0, 100, 100, N};
  int64_t starts[4];

#define RANK(values, type, k) \
  eorank_rank(values, type, g, EORANK_INT16, N, k, options, order, NULL, 0)
#define RANK_ROWS() \
  eorank_rank_rows(scores, EORANK_FLOAT32, g, EORANK_INT16, 1, 3, N / 3, 5, options, order, NULL, 0)
  options->strength = &strength;
  print("strength", RANK(p, EORANK_FLOAT64, EORANK_ALL), N);
  options->curves = curves;
  options->curves_count = GROUPS;
  print("curves and strength", RANK(scores, EORANK_FLOAT32, 30), 30);
  options->strength = NULL;
  print("curves in rows", RANK_ROWS(), 15);
  options->margins = margins;
  print("margins", RANK(p, EORANK_FLOAT64, EORANK_ALL), N);
  print("scores beyond the margins", RANK(scores, EORANK_FLOAT32, 30), 0);
  options->margins = NULL;
  options->boosts = boosts;
  options->boosts_count = GROUPS;
  options->shuffle = 1;
  options->seed = 7;
  print("boosts in rows", RANK_ROWS(), 15);
  print("ragged boosts",
        eorank_rank_ragged(scores, EORANK_FLOAT32, g, EORANK_INT16, N, offsets, 3, 20, options,
                           order, N, starts, NULL, 0),
        40);
  options->strength = &strength;
  print("boosts and strength", RANK_ROWS(), 0);
  return 0;
}
