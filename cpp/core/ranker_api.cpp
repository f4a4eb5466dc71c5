// The C++ interface to the Ranker, and the one place where its requests are compiled.
#include "core/ranker/saved_file.hpp"
#include "core/ranker/serve.hpp"
#include "core/runtime/float_mode.hpp"

namespace eorank {
namespace {

using detail::Codes, detail::Layout, detail::Numbers, detail::Request, detail::Serving;
using detail::i64, detail::u32, detail::u64;
using std::invalid_argument;

// Codes that count from 0 with none unused. Adds each one's label to `labels`.
std::vector<u32> dense_codes(Labels given, size_t n, std::vector<i64>& labels) {
  detail::PreparedGroups groups;
  const Codes held = groups.hold(given, n).codes();
  std::vector<u32> codes(held.held, held.held + n), dense(held.count);
  for (const u32 code : codes) dense[code] = true;
  for (size_t code = 0; code < held.count; ++code) {
    if (std::exchange(dense[code], static_cast<u32>(labels.size())))
      labels.push_back(held.label(code));
  }
  for (u32& code : codes) code = dense[code];
  return codes;
}

// Each code takes the number of its label, if there are so many.
Numbers by_label(const std::vector<i64>& labels, size_t count) {
  Numbers numbers;
  for (const i64 label : labels)
    numbers.emplace_back(numbers.size(), static_cast<u64>(label) < count ? label : -1);
  return numbers;
}

detail::Ranker::Parts parts_of(const Ranker::Catalogue& given) {
  if (given.size > max_candidates)
    throw invalid_argument("a Ranker holds at most " + std::to_string(max_candidates) + " items");
  if (const unsigned width = given.groups.width; width > 8 || detail::count_ones(width) != 1)
    throw invalid_argument("a label must be 1, 2, 4 or 8 bytes wide");
  if (!given.factors.data != !given.dimensions || given.dimensions > max_candidates)
    throw invalid_argument("factors and dimensions must both be given, or neither");
  if (given.biases.data && !given.factors.data)
    throw invalid_argument("biases need factors to be added to");
  detail::Ranker::Parts parts;
  std::vector<i64> labels;
  parts.codes = dense_codes(given.groups, given.size, labels);
  parts.groups = labels.size();
  if (given.curves.values)
    parts.curves.emplace(std::make_shared<detail::PreparedCurves>(given.curves),
                         by_label(labels, given.curves.count), -1);
  if (const Boosts& boosts = given.boosts; boosts.factors)
    parts.boosts.emplace(std::vector(boosts.factors, boosts.factors + boosts.count),
                         by_label(labels, boosts.count), -1);
  if (given.factors.data) {
    detail::FactorsBuilder builder(
        std::make_shared<detail::GroupOrder>(parts.codes.data(), given.size, parts.groups),
        given.dimensions, given.factors.is_float);
    builder.add(given.factors, given.size);
    parts.factors = builder.finish(given.biases);
  }
  parts.method = given.method;
  parts.strength = given.strength;
  parts.explore = given.explore;
  parts.threads = given.threads;
  parts.sample_size = given.sample_size;
  return parts;
}

void serve_request(const detail::Ranker& ranker, Probs values, bool by_factors,
                   const Ranker::Request& given, const Served& out) {
  const detail::StandardFloats standard;
  if (by_factors && !ranker.factors()) throw invalid_argument("recommend needs the items' factors");
  if (by_factors ? given.sample_scores.data != nullptr : given.retrieved.has_value())
    throw invalid_argument("retrieved is for recommend, and sample_scores for rank");
  if (given.items && given.retrieved)
    throw invalid_argument("give items or retrieved, but not both");
  if (given.sample_scores.data && !given.items)
    throw invalid_argument("sample_scores needs the retrieved items");
  if (given.k > max_candidates)
    throw invalid_argument("k is the room in each row, so it must be at most " +
                           std::to_string(max_candidates));
  Serving asked{ranker.request(), given.retrieved ? given.retrieved : given.items,
                given.retrieved || given.sample_scores.data, given.sample_scores};
  Request& whole = asked.whole;
  whole.probs = values;
  whole.layout = given.queries == 1 ? Layout::of_list(ranker.size())
                                    : Layout::of_rows(given.queries, ranker.size(), true);
  if (by_factors) whole.scored_by = &ranker;
  whole.options.k = given.k;
  whole.options.seed = given.seed;
  whole.options.seeds = given.seeds;
  whole.options.exclude = given.exclude;
  whole.options.exclude_mask = given.exclude_mask;
  whole.options.shown = given.shown;
  serve(ranker, asked, given.k, out);
}

}  // namespace

size_t detail::longest_list(const Ranker& ranker, const Serving& asked) {
  const size_t k = asked.whole.options.k;
  if (!asked.items) return std::min(k, ranker.size());
  const Subset& items = *asked.items;
  size_t longest = items.offsets ? 0 : items.count;
  for (size_t query = 0; items.offsets && query < asked.whole.layout.queries; ++query) {
    const u64 length =
        static_cast<u64>(items.offsets[query + 1]) - static_cast<u64>(items.offsets[query]);
    longest = std::max(longest, std::min<size_t>(length, items.count));
  }
  return std::min(
      k, asked.is_sampled ? std::min(ranker.size(), longest + ranker.sample().size()) : longest);
}

size_t detail::serve(const Ranker& ranker, const Serving& asked, size_t places, const Served& out) {
  return Server(ranker, asked, places, out).run();
}

Ranker::Ranker(const Catalogue& catalogue) {
  const detail::StandardFloats standard;
  core_ = std::make_shared<detail::Ranker>(parts_of(catalogue));
  Request none;  // which is refused for whatever every request would be
  none.queries = 0;
  rank(static_cast<const float*>(nullptr), none, {});
}

Ranker Ranker::open(const char* path) {
  const detail::StandardFloats standard;
  detail::Notes unused;
  return Ranker(
      std::make_shared<detail::Ranker>(detail::read_ranker(detail::map_file(path), unused)));
}

size_t Ranker::size() const { return core_->size(); }
size_t Ranker::dimensions() const { return core_->factors() ? core_->factors()->dimensions() : 0; }
size_t Ranker::group_count() const { return core_->groups(); }
const u32* Ranker::groups() const { return core_->codes(); }
size_t Ranker::sample_size() const { return core_->sample().size(); }
const u32* Ranker::sample() const { return core_->sample().items().data(); }

void Ranker::rank(Probs scores, const Request& request, const Served& out) const {
  serve_request(*core_, scores, false, request, out);
}

void Ranker::recommend(Probs users, const Request& request, const Served& out) const {
  serve_request(*core_, users, true, request, out);
}

}  // namespace eorank
