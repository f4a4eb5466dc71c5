// A libFuzzer harness for the Ranker. Through C, it must recommend what `eorank_rank_rows` makes of
// the same products. And a file that has been changed, even behind a right checksum, must be
// refused or else serve.
//
//   ranker COUNT
//
// runs that many seeded cases, in builds without libFuzzer, and prints a checksum of the orders.
#include <cmath>
#include <set>

#include "core/ranker/saved_file.hpp"
#include "plain_rule.hpp"
#include "source.hpp"

namespace {

using namespace eorank::detail;
using Order = std::vector<int64_t>;

uint64_t checksum = 0;

// Factors are small fractions, so their products are exact in any order.
template <class Real>
struct Case {
  explicit Case(Source& source)
      : n(1 + source.below(source.below(2) ? 40 : 900)),
        d(1 + source.below(20)),
        users(1 + source.below(9)),
        k(1 + source.below(12)),
        groups(1 + source.below(4)),
        seed(source.bytes(1)) {
    const auto fill = [&](std::vector<Real>& values, size_t count, size_t steps) {
      while (values.size() < count)
        values.push_back(static_cast<Real>(source.below(2 * steps + 1)) / 8 -
                         static_cast<Real>(steps) / 8);
    };
    fill(user_factors, users * d, source.below(9));
    fill(biases, source.below(2) * n, 8);
    fill(factors, n * d, 1 + source.below(8));
    for (size_t item = 0; item < n; ++item)
      labels.push_back(static_cast<int32_t>(item < groups ? item : source.below(groups)));
    groups = std::min(groups, n);
    for (size_t g = 0; g < groups; ++g) {
      const auto kind = static_cast<int64_t>(source.below(8) ? 2 * source.below(2) : 1);
      curves.push_back({kind, 0, 1 + static_cast<double>(g), source.below(5) ? 1.0 : -1.0, -3, x,
                        kind == 1 ? heights : log_odds, 3});
      boosts.push_back(1 + static_cast<double>(source.below(9)));
    }
    for (size_t i = 0; i < users * n; ++i) {
      Real sum = biases.empty() ? 0 : biases[i % n];
      for (size_t j = 0; j < d; ++j) sum += user_factors[i / n * d + j] * factors[i % n * d + j];
      scores.push_back(sum);
      mask.push_back(source.below(8) == 0);
    }
    options.size = sizeof options;
    options.threads = 3;
    options.curves = curves.data();
    options.curves_count = static_cast<int64_t>(groups);
    if (source.below(4) == 0) {
      options.boosts = boosts.data();
      options.boosts_count = options.curves_count;
    } else {
      options.method = static_cast<int64_t>(source.below(3));
    }
  }

  eorank_ranker* build(size_t sample_size, double explore) const {
    const eorank_catalogue catalogue{sizeof catalogue,
                                     static_cast<int64_t>(n),
                                     labels.data(),
                                     EORANK_INT32,
                                     factors.data(),
                                     type,
                                     static_cast<int64_t>(d),
                                     biases.empty() ? nullptr : biases.data(),
                                     &options,
                                     static_cast<int64_t>(sample_size),
                                     explore};
    eorank_ranker* ranker;
    CHECK(eorank_ranker_build(&catalogue, &ranker, nullptr, 0) == EORANK_OK);
    return ranker;
  }

  eorank_request request() const {
    eorank_request made{};
    made.size = sizeof made;
    made.seed = &seed;
    made.exclude_mask = mask.data();
    return made;
  }

  Order recommend(const eorank_ranker* ranker, const eorank_request& asked) const {
    Order order(users * k);
    CHECK(eorank_ranker_recommend(ranker, user_factors.data(), type, static_cast<int64_t>(users),
                                  static_cast<int64_t>(k), &asked, order.data(), nullptr,
                                  0) == EORANK_OK);
    return order;
  }

  Order unprepared() const {
    eorank_options all = options;
    all.shuffle = 1;
    all.seed = seed;
    all.exclude_mask = mask.data();
    const size_t places = std::min(k, n);
    Order rows(users * places), order(users * k, static_cast<int64_t>(n));
    CHECK(eorank_rank_rows(scores.data(), type, labels.data(), EORANK_INT32, 1,
                           static_cast<int64_t>(users), static_cast<int64_t>(n),
                           static_cast<int64_t>(k), &all, rows.data(), nullptr, 0) == EORANK_OK);
    for (size_t i = 0; i < rows.size(); ++i) order[i / places * k + i % places] = rows[i];
    return order;
  }

  static constexpr int32_t type = sizeof(Real) == 4 ? EORANK_FLOAT32 : EORANK_FLOAT64;
  static constexpr double x[] = {-1, 0, 2}, log_odds[] = {-6, -3, -2}, heights[] = {0, 0.1, 0.5};
  size_t n, d, users, k, groups;
  uint64_t seed;
  std::vector<Real> factors, biases, user_factors, scores;
  std::vector<int32_t> labels;
  std::vector<uint8_t> mask;
  std::vector<eorank_curve> curves;
  std::vector<double> boosts;
  eorank_options options{};
};

template <class Real>
void check_lists(Source& source) {
  const Case<Real> made(source);
  const Order wanted = made.unprepared();
  for (const int64_t item : wanted) checksum = checksum * 31 + static_cast<uint64_t>(item);
  Order every(made.n), some(source.below(30));
  std::iota(every.begin(), every.end(), 0);
  for (int64_t& item : some) item = static_cast<int64_t>(source.below(made.n + 2)) - 1;
  const eorank_subset all_items{every.data(), static_cast<int64_t>(made.n), nullptr},
      found{some.data(), static_cast<int64_t>(some.size()), nullptr};

  eorank_ranker* const whole = made.build(made.n, 0);
  eorank_request request = made.request();
  CHECK(made.recommend(whole, request) == wanted);
  request.items = &all_items;
  CHECK(made.recommend(whole, request) == wanted);
  request.items = nullptr;
  request.retrieved = &found;
  CHECK(made.recommend(whole, request) == wanted);
  eorank_ranker_close(whole);

  eorank_ranker* const exploring = made.build(1, 0.5);
  std::vector<double> scores(made.users * made.k), weights(scores),
      in_list(made.users * made.groups), totals(in_list);
  request.retrieved = source.below(2) ? &found : nullptr;
  request.scores = scores.data();
  request.weights = weights.data();
  request.found = in_list.data();
  request.totals = totals.data();
  const Order order = made.recommend(exploring, request);
  std::set<size_t> served;
  for (size_t i = 0; i < order.size(); ++i) {
    if (static_cast<size_t>(order[i]) == made.n) continue;
    const size_t at = i / made.k * made.n + static_cast<size_t>(order[i]);
    CHECK(!made.mask.at(at) && served.insert(at).second && scores[i] == made.scores[at] &&
          weights[i] >= 1);
  }
  for (size_t i = 0; i < totals.size() && !request.retrieved; ++i)
    CHECK(in_list[i] <= totals[i] * 1.0001);
  eorank_ranker_close(exploring);
}

std::vector<char> a_file(Source& source) {
  const size_t n = 3 + source.below(9);
  const double x[] = {0, 1}, y[] = {0.1, 0.2};
  const eorank::Curve curves[] = {
      {}, {static_cast<eorank::Curve::Kind>(source.below(3)), 0, 1, 1, 0, x, y, 2}};
  std::vector<u32> codes(n);
  std::vector<i64> ends(n);
  for (size_t i = 0; i < n; ++i) {
    codes[i] = i % 2;
    ends[i] = static_cast<i64>(i * (i + 1) / 2);
  }
  Ranker::Parts parts;
  FactorsBuilder builder(std::make_shared<GroupOrder>(codes.data(), n, 2), 2, true);
  const std::vector<float> numbers(2 * n, 0.5f);
  builder.add(numbers.data(), n);
  parts.factors = builder.finish(numbers.data());
  parts.codes = codes;
  parts.groups = 2;
  parts.curves.emplace(eorank::Curves{curves, 2, nullptr});
  if (source.below(2)) parts.boosts.emplace(eorank::Boosts{y, 2});
  parts.ids = {
      source.below(2) == 0, ends, std::vector<char>(static_cast<size_t>(ends.back()), 'a'), {}};
  parts.ids->make_table();
  std::vector<char> file;
  write_ranker(Ranker(parts), {}, [&](const char* bytes, size_t size) {
    file.insert(file.end(), bytes, bytes + size);
  });
  return file;
}

void check_file(Source& source) {
  std::vector<char> file = a_file(source);
  for (size_t changes = 1 + source.below(3); changes > 0; --changes)
    file[source.below(source.below(2) ? 216 : file.size())] = static_cast<char>(source.bytes(1));
  if (source.below(9) == 0) file.resize(source.below(file.size() + 99));
  if (saved::Header header; file.size() >= sizeof header) {
    std::memcpy(&header, file.data(), sizeof header);
    header.checksum = 0;
    header.bytes = file.size();
    std::memcpy(file.data(), &header, sizeof header);
    saved::Checksum sum;
    sum.add(file.data(), file.size());
    header.checksum = sum.value();
    std::memcpy(file.data(), &header, sizeof header);
  }
  try {
    Notes notes;
    const Ranker ranker(read_ranker(std::move(file), notes));
    for (size_t item = 0; ranker.parts().ids && item < ranker.size(); ++item) {
      const Ids& ids = *ranker.parts().ids;
      CHECK((ids.are_text ? ids.find(ids.text_of(item)) : ids.find(ids.numbers[item])) <=
            ranker.size());
    }
    const std::vector<double> values(
        ranker.factors() ? ranker.factors()->dimensions() : ranker.size(), 0.5);
    Serving asked{ranker.request(), {}};
    asked.whole.probs = values.data();
    asked.whole.layout = Layout::of_list(ranker.size());
    asked.whole.scored_by = ranker.factors() ? &ranker : nullptr;
    asked.is_sampled = ranker.factors() && source.below(2);
    if (asked.is_sampled) asked.items.emplace();
    Order order(3);
    serve(ranker, asked, order.size(), {order.data()});
    for (const int64_t item : order) CHECK(static_cast<size_t>(item) <= ranker.size());
  } catch (const std::invalid_argument& error) {
    CHECK(std::strlen(error.what()) > 20);
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  Source source(data, size);
  probe.always = {Path::factor_scan, Path::sifted_sample};
  probe.shrink = source.below(3) ? 0 : Probe::most_shrink;  // which brings threads
  for (int files = 0; files < 4; ++files) check_file(source);
  source.below(4) ? check_lists<float>(source) : check_lists<double>(source);
  return 0;
}

#ifndef EORANK_LIBFUZZER
int main(int argc, char** argv) {
  CHECK(argc == 2);
  run_seeded(std::atoi(argv[1]), LLVMFuzzerTestOneInput);
  std::printf("%016llx\n", static_cast<unsigned long long>(checksum));
}
#endif
