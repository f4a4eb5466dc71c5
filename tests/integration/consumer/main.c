/* Reads n, then n pairs of a probability and a label. Prints the ranking, its top 10, the top 3 of
 * each half as rows and as ragged queries, a ranking with exclusions and a pin, a drawn top 9 of
 * each half, the top 9 of four rows taken as raw scores, a top 9 at half strength and one by
 * boosts, and the message for a bad probability. */
#include <eorank/eorank.h>
#include <stdio.h>
#include <stdlib.h>

static char message[200];

static void print(int32_t status, const int64_t* order, int64_t count) {
  for (int64_t i = 0; status == EORANK_OK && i < count; ++i) printf("%lld ", (long long)order[i]);
  puts(message);
}

int main(void) {
  int n;
  if (eorank_abi_version() < EORANK_ABI_VERSION || scanf("%d", &n) != 1) return 1;
  double* p = malloc(n * sizeof *p);
  int32_t* g = malloc(n * sizeof *g);
  int64_t* order = malloc(n * sizeof *order);
  for (int i = 0; i < n; ++i) {
    if (scanf("%lf %d", &p[i], &g[i]) != 2) return 1;
  }
  eorank_options options = {.size = sizeof options, .method = EORANK_PAIRWISE};
  int64_t offsets[] = {0, n / 2, n}, starts[3];

  print(eorank_rank(p, EORANK_FLOAT64, g, EORANK_INT32, n, EORANK_ALL, NULL, order, message,
                    sizeof message),
        order, n);
  print(eorank_rank(p, EORANK_FLOAT64, g, EORANK_INT32, n, 10, &options, order, message,
                    sizeof message),
        order, 10);
  print(eorank_rank_rows(p, EORANK_FLOAT64, g, EORANK_INT32, 0, 2, n / 2, 3, NULL, order, message,
                         sizeof message),
        order, 6);
  print(eorank_rank_ragged(p, EORANK_FLOAT64, g, EORANK_INT32, n, offsets, 2, 3, NULL, order, n,
                           starts, message, sizeof message),
        order, 6);
  const int64_t left_out[] = {7, 1}, pinned[] = {4};
  options.exclude = (eorank_subset){left_out, 2, NULL};
  options.shown = (eorank_subset){pinned, 1, NULL};
  print(eorank_rank(p, EORANK_FLOAT64, g, EORANK_INT32, n, n, &options, order, message,
                    sizeof message),
        order, n - 3);
  const uint64_t seeds[] = {8, 9};
  options = (eorank_options){.size = sizeof options, .method = EORANK_STOCHASTIC, .seeds = seeds};
  print(eorank_rank_rows(p, EORANK_FLOAT64, g, EORANK_INT32, 0, 2, n / 2, 9, &options, order,
                         message, sizeof message),
        order, 18);
  const double x[] = {-1, 0, 2}, y[] = {0, 0.3, 0.3}, margins[] = {0.01, 0.02};
  eorank_curve curves[5] = {{.kind = EORANK_ISOTONIC, .scale = 2, .x = x, .y = y, .knots = 3}};
  for (int i = 1; i < 5; ++i) {
    curves[i] = (eorank_curve){.centre = 1, .scale = 3, .slope = i - 1.5, .intercept = -i};
  }
  options = (eorank_options){
      .size = sizeof options, .curves = curves, .curves_count = 5, .margins = margins};
  print(eorank_rank_rows(p, EORANK_FLOAT64, g, EORANK_INT32, 1, 4, n / 4, 9, &options, order,
                         message, sizeof message),
        order, 36);
  const double half = 0.5, boosts[] = {1, 1.001, 1.002, 1.003, 1.004};
  options = (eorank_options){.size = sizeof options, .strength = &half};
  print(eorank_rank(p, EORANK_FLOAT64, g, EORANK_INT32, n, 9, &options, order, message,
                    sizeof message),
        order, 9);
  options =
      (eorank_options){.size = sizeof options, .seeds = seeds, .boosts = boosts, .boosts_count = 5};
  print(eorank_rank(p, EORANK_FLOAT64, g, EORANK_INT32, n, 9, &options, order, message,
                    sizeof message),
        order, 9);
  p[5] = 2;
  print(eorank_rank(p, EORANK_FLOAT64, g, EORANK_INT32, n, 1, NULL, order, message, sizeof message),
        order, 1);
  free(p);
  free(g);
  free(order);
  return 0;
}
