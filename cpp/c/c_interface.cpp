// The C interface to single rankings.
#include "c/arguments.hpp"

using namespace eorank_c;

int32_t eorank_abi_version(void) { return EORANK_ABI_VERSION; }

const char* eorank_version(void) { return EORANK_VERSION; }

const char* eorank_status_message(int32_t status) {
  constexpr const char* texts[] = {"success",       "invalid argument", "invalid probability",
                                   "invalid total", "out of memory",    "internal error",
                                   "invalid score", "unreadable file"};
  return status >= EORANK_OK && status <= EORANK_UNREADABLE_FILE ? texts[status] : "unknown status";
}

int32_t eorank_rank(const void* probs, int32_t prob_type, const void* groups, int32_t group_type,
                    int64_t n, int64_t k, const eorank_options* options, int64_t* order,
                    char* message, size_t message_size) {
  return guarded(message, message_size, [&] {
    const size_t size = count("n", n);
    const HeldOptions read = read_options(options, k);
    check_buffer("order", order, std::min(read.k, size), sizeof *order);
    eorank::rank(view_probs(probs, prob_type, size), view_labels(groups, group_type, size), size,
                 order, read);
  });
}

int32_t eorank_rank_rows(const void* probs, int32_t prob_type, const void* groups,
                         int32_t group_type, int32_t shared_groups, int64_t rows, int64_t n,
                         int64_t k, const eorank_options* options, int64_t* order, char* message,
                         size_t message_size) {
  return guarded(message, message_size, [&] {
    const size_t length = count("n", n), queries = count("rows", rows);
    if (n > 0 && rows > INT64_MAX / 8 / n) refuse("rows", rows, "few enough to fit in memory");
    const HeldOptions read = read_options(options, k);
    check_buffer("order", order, queries * std::min(read.k, length), sizeof *order);
    eorank::rank_rows(view_probs(probs, prob_type, queries * length),
                      view_labels(groups, group_type, queries * length), shared_groups != 0,
                      queries, length, order, read);
  });
}

int32_t eorank_rank_ragged(const void* probs, int32_t prob_type, const void* groups,
                           int32_t group_type, int64_t n, const int64_t* offsets, int64_t queries,
                           int64_t k, const eorank_options* options, int64_t* order,
                           int64_t capacity, int64_t* order_offsets, char* message,
                           size_t message_size) {
  return guarded(message, message_size, [&] {
    const size_t size = count("n", n), lists = count("queries", queries),
                 room = count("capacity", capacity);
    check_buffer("offsets", offsets, lists + 1, sizeof *offsets);
    check_buffer("order_offsets", order_offsets, lists + 1, sizeof *order_offsets);
    check_buffer("order", order, room, sizeof *order);
    eorank::rank_ragged(view_probs(probs, prob_type, size), view_labels(groups, group_type, size),
                        size, offsets, lists, order, room, order_offsets, read_options(options, k));
  });
}
