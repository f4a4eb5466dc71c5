// The C interface to the Ranker.
#include "c/arguments.hpp"

using namespace eorank_c;

struct eorank_ranker {
  eorank::Ranker prepared;
};

namespace {

template <class Pointer>
Pointer present(const char* name, Pointer pointer) {
  if (!pointer) throw std::invalid_argument(std::string(name) + " is NULL");
  return pointer;
}

template <class Fields>
Fields checked_size(const char* name, const Fields* given) {
  if (given->size != sizeof *given)
    refuse(name, given->size, "the struct's sizeof, from a header no newer than the library");
  return *given;
}

size_t product(const char* name, size_t rows, size_t each) {
  if (each > 0 && rows > INT64_MAX / 8 / each)
    throw std::invalid_argument(std::string(name) + " would not fit in memory");
  return rows * each;
}

eorank::Ranker build(const eorank_catalogue& given) {
  const HeldOptions options = read_options(given.options, 0);
  if (options.seed || options.seeds || options.totals.values || options.exclude.count ||
      options.exclude_mask.values || options.shown.count)
    throw std::invalid_argument(
        "a catalogue's options hold no seed, totals, exclude or shown; give those in a request");
  eorank::Ranker::Catalogue catalogue;
  const size_t n = catalogue.size = count("catalogue.items", given.items);
  catalogue.groups = view_labels(given.groups, given.group_type, n);
  catalogue.dimensions = count("catalogue.dimensions", given.dimensions);
  catalogue.factors =
      view_probs(given.factors, given.factor_type, product("factors", n, catalogue.dimensions),
                 "factors", "factor_type");
  catalogue.biases = view_probs(given.biases, given.factor_type, given.biases ? n : 0, "biases");
  catalogue.curves = options.curves;
  catalogue.boosts = options.boosts;
  catalogue.method = options.method;
  catalogue.strength = options.strength;
  catalogue.threads = options.threads;
  if (given.sample_size) catalogue.sample_size = count("catalogue.sample_size", given.sample_size);
  catalogue.explore = given.explore;
  return eorank::Ranker(catalogue);
}

// A request and its outputs, as C++ takes them.
struct Asked {
  Asked(const eorank_request* passed, int32_t type, int64_t queries, int64_t k, int64_t* order) {
    const eorank_request given = passed ? checked_size("request.size", passed) : eorank_request{};
    request.queries = count("the number of queries", queries);
    request.k = count("k", k);
    check_buffer("order", order, product("order", request.queries, request.k), sizeof *order);
    for (const void* const numbers :
         std::initializer_list<const void*>{given.seed, given.seeds, given.scores, given.probs,
                                            given.weights, given.found, given.totals})
      check_buffer("a seed or a detail of the request", numbers, numbers != nullptr,
                   sizeof(double));
    if (given.seed) request.seed = *given.seed;
    request.seeds = given.seeds;
    request.exclude = view_subset("exclude", given.exclude);
    request.exclude_mask = {given.exclude_mask, given.shared_mask != 0};
    request.shown = view_subset("shown", given.shown);
    if (given.items) request.items = view_subset("items", *given.items);
    if (given.retrieved) request.retrieved = view_subset("retrieved", *given.retrieved);
    if (given.sample_scores)
      request.sample_scores =
          view_probs(given.sample_scores, type, 1, "sample_scores", "score_type");
    out = {order,         given.scores, given.probs, given.explored,
           given.weights, given.found,  given.totals};
  }

  eorank::Ranker::Request request;
  eorank::Served out;
};

template <class Make>
int32_t made(eorank_ranker** ranker, char* message, size_t message_size, Make make) {
  return guarded(message, message_size, [&] {
    *present("ranker", ranker) = nullptr;
    *ranker = new eorank_ranker{make()};
  });
}

}  // namespace

int32_t eorank_ranker_open(const char* path, eorank_ranker** ranker, char* message,
                           size_t message_size) {
  return made(ranker, message, message_size,
              [&] { return eorank::Ranker::open(present("path", path)); });
}

int32_t eorank_ranker_build(const eorank_catalogue* catalogue, eorank_ranker** ranker,
                            char* message, size_t message_size) {
  return made(ranker, message, message_size, [&] {
    return build(checked_size("catalogue.size", present("catalogue", catalogue)));
  });
}

void eorank_ranker_close(eorank_ranker* ranker) { delete ranker; }

int64_t eorank_ranker_size(const eorank_ranker* ranker) {
  return ranker ? static_cast<int64_t>(ranker->prepared.size()) : 0;
}

int64_t eorank_ranker_dimensions(const eorank_ranker* ranker) {
  return ranker ? static_cast<int64_t>(ranker->prepared.dimensions()) : 0;
}

int64_t eorank_ranker_group_count(const eorank_ranker* ranker) {
  return ranker ? static_cast<int64_t>(ranker->prepared.group_count()) : 0;
}

const uint32_t* eorank_ranker_groups(const eorank_ranker* ranker) {
  return ranker ? ranker->prepared.groups() : nullptr;
}

const uint32_t* eorank_ranker_sample(const eorank_ranker* ranker, int64_t* size) {
  if (size) *size = ranker ? static_cast<int64_t>(ranker->prepared.sample_size()) : 0;
  return ranker ? ranker->prepared.sample() : nullptr;
}

int32_t eorank_ranker_rank(const eorank_ranker* ranker, const void* scores, int32_t score_type,
                           int64_t queries, int64_t k, const eorank_request* request,
                           int64_t* order, char* message, size_t message_size) {
  return guarded(message, message_size, [&] {
    const eorank::Ranker& prepared = present("ranker", ranker)->prepared;
    const Asked asked(request, score_type, queries, k, order);
    const size_t each = asked.request.items ? asked.request.items->count : prepared.size();
    prepared.rank(view_probs(scores, score_type, product("scores", asked.request.queries, each),
                             "scores", "score_type"),
                  asked.request, asked.out);
  });
}

int32_t eorank_ranker_recommend(const eorank_ranker* ranker, const void* user_factors,
                                int32_t factor_type, int64_t users, int64_t k,
                                const eorank_request* request, int64_t* order, char* message,
                                size_t message_size) {
  return guarded(message, message_size, [&] {
    const eorank::Ranker& prepared = present("ranker", ranker)->prepared;
    const Asked asked(request, factor_type, users, k, order);
    const size_t size = product("user_factors", asked.request.queries, prepared.dimensions());
    prepared.recommend(view_probs(user_factors, factor_type, size, "user_factors", "factor_type"),
                       asked.request, asked.out);
  });
}
