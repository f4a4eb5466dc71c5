/* Serves from a saved Ranker, and from one built of arrays, on several threads at once.
 *
 *   ranker FILE    prints lists for the user (1, -0.5, 0.25), a line each. */
#include <eorank/eorank.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const float user[] = {1, -0.5f, 0.25f};
static const uint64_t seed = 7;
static eorank_ranker* ranker;
static char message[200];

static void check(int32_t status) {
  if (status != EORANK_OK) exit(fprintf(stderr, "%s\n", message));
}

static void print(const int64_t* order) {
  for (int i = 0; i < 5; ++i) printf("%lld ", (long long)order[i]);
  printf("\n");
}

/* Returns NULL if every list is the one that it is given. */
static void* repeat(void* wanted) {
  const eorank_request request = {.size = sizeof request, .seed = &seed};
  for (int i = 0; i < 500; ++i) {
    int64_t order[5];
    if (eorank_ranker_recommend(ranker, user, EORANK_FLOAT32, 1, 5, &request, order, NULL, 0) ||
        memcmp(order, wanted, sizeof order))
      return wanted;
  }
  return NULL;
}

int main(int argc, char** argv) {
  int64_t order[5], count;
  double totals[3], probs[5];
  check(eorank_ranker_open(argv[argc - 1], &ranker, message, sizeof message));
  eorank_request request = {
      .size = sizeof request, .seed = &seed, .totals = totals, .probs = probs};
  check(eorank_ranker_recommend(ranker, user, EORANK_FLOAT32, 1, 5, &request, order, message,
                                sizeof message));
  print(order);
  printf("%.17g %.17g %.17g %.17g\n", totals[0], totals[1], totals[2], probs[0]);

  pthread_t threads[4];
  for (int i = 0; i < 4; ++i) check(pthread_create(&threads[i], NULL, repeat, order));
  for (int i = 0; i < 4; ++i) {
    void* differs;
    check(pthread_join(threads[i], &differs) || differs);
  }

  const int64_t some[] = {9, 4, -1, 30, 2}, seen[] = {4};
  const eorank_subset listed = {some, 5, NULL};
  request.items = &listed;
  request.exclude = (eorank_subset){seen, 1, NULL};
  check(eorank_ranker_recommend(ranker, user, EORANK_FLOAT32, 1, 5, &request, order, message,
                                sizeof message));
  print(order);

  const double scores[] = {0.5, 1, 2, -1, 3};
  const uint32_t* const sample = eorank_ranker_sample(ranker, &count);
  double* const sample_scores = malloc((size_t)count * sizeof(double));
  for (int64_t i = 0; i < count; ++i) sample_scores[i] = sample[i] / 256.0;
  request.sample_scores = sample_scores;
  check(eorank_ranker_rank(ranker, scores, EORANK_FLOAT64, 1, 5, &request, order, message,
                           sizeof message));
  print(order);
  free(sample_scores);

  request.items = NULL;
  request.sample_scores = NULL;
  request.retrieved = &listed;
  check(eorank_ranker_recommend(ranker, user, EORANK_FLOAT32, 1, 5, &request, order, message,
                                sizeof message));
  print(order);
  eorank_ranker_close(ranker);

  const int8_t groups[] = {5, 5, 5, -2, -2, -2};
  const double p[] = {0.9, 0.8, 0.1, 0.5, 0.4, 0.4};
  const eorank_catalogue catalogue = {
      .size = sizeof catalogue, .items = 6, .groups = groups, .group_type = EORANK_INT8};
  check(eorank_ranker_build(&catalogue, &ranker, message, sizeof message));
  check(eorank_ranker_rank(ranker, p, EORANK_FLOAT64, 1, 5, NULL, order, message, sizeof message));
  print(order);
  eorank_ranker_close(ranker);

  check(eorank_ranker_open("", &ranker, NULL, 0) != EORANK_UNREADABLE_FILE || ranker);
  check(eorank_ranker_open(argv[0], &ranker, message, sizeof message) != EORANK_INVALID_ARGUMENT);
  puts(message);
  return 0;
}
