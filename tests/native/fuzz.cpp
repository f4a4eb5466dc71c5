// A libFuzzer harness for the C interface: what must hold for any call.
#include <set>
#include <utility>

#include "calls.hpp"
#include "core/runtime/probe.hpp"

bool fuzz_long_cases = false;
uint64_t fuzz_checksum = 0;  // of every order, to compare builds and processors

namespace {

void add_to_checksum(const std::vector<int64_t>& order) {
  for (const int64_t index : order)
    fuzz_checksum = fuzz_checksum * 31 + static_cast<uint64_t>(index);
}

// Padding that is excluded changes only the indices.
void check_exclusion(const Call& call, Rankings expected, Source& source) {
  const size_t spacing = 1 + source.below(60), form = source.below(3);
  Call padded = call;
  padded.p.clear();
  padded.labels.clear();
  std::vector<uint8_t> mask;
  std::vector<int64_t> indices, offsets{0};
  for (size_t j = 0; j < expected.size(); ++j) {
    const int64_t first = call.shape == Call::ragged ? 0 : padded.offsets[j];
    for (auto i = static_cast<size_t>(call.offsets[j]), place = size_t{0};
         i < static_cast<size_t>(call.offsets[j + 1]); ++i, ++place) {
      if (place % spacing == 0) {
        indices.push_back(static_cast<int64_t>(mask.size()) - first);
        padded.p.push_back(NAN);
        padded.labels.push_back(-77);
        mask.push_back(2);
      }
      padded.p.push_back(call.p[i]);
      padded.labels.push_back(call.labels[i]);
      mask.push_back(0);
    }
    padded.offsets[j + 1] = static_cast<int64_t>(mask.size());
    offsets.push_back(static_cast<int64_t>(indices.size()));
    for (int64_t& index : expected[j]) index += index / static_cast<int64_t>(spacing) + 1;
  }
  const bool is_matrix = call.shape == Call::rows || call.shape == Call::shared_rows;
  if (form == 0) {
    padded.options.exclude_mask = mask.data();
    padded.options.shared_mask = spacing % 2;
  } else {
    padded.options.exclude = {indices.data(), form == 1 && is_matrix ? offsets[1] : offsets.back(),
                              form == 2 ? offsets.data() : nullptr};
  }
  CHECK(rankings(padded) == expected);
}

// With the start of each full ranking shown, what follows is the rest of it.
void check_paging(Call call, Rankings expected, Source& source) {
  std::vector<int64_t> indices, offsets{0};
  for (size_t j = 0; j < expected.size(); ++j) {
    std::vector<int64_t>& wanted = expected[j];
    const size_t seen =
        std::min(wanted.size(), source.below(source.below(2) ? 20 : wanted.size() + 1));
    const auto page = wanted.begin() + static_cast<std::ptrdiff_t>(seen);
    for (auto at = wanted.begin(); at != page; ++at) {
      indices.push_back(*at + (call.shape == Call::ragged ? call.offsets[j] : 0));
    }
    offsets.push_back(static_cast<int64_t>(indices.size()));
    wanted.erase(wanted.begin(), page);
    wanted.resize(std::min(wanted.size(), static_cast<size_t>(call.k)));
  }
  call.options.shown = {indices.data(), offsets.back(), offsets.data()};
  CHECK(rankings(call) == expected);
}

// Forces some paths and forbids others, and makes threads' parts, windows and buckets small. No
// order may depend on any of that.
void set_probe(Source& source) {
  using eorank::detail::Path;
  using eorank::detail::probe;
  probe.always = probe.never = {};
  for (unsigned path = 0; path < static_cast<unsigned>(Path::count); path += 2) {
    const uint64_t bits = source.bytes(1);  // each path is forced, and barred, one time in four
    for (unsigned i = 0; i < 2; ++i) {
      probe.always.add(static_cast<Path>(path + i), (bits >> 4 * i & 3) == 3);
      probe.never.add(static_cast<Path>(path + i), (bits >> 4 * i & 12) == 12);
    }
  }
  probe.shrink = static_cast<unsigned>(source.below(probe.most_shrink + 1));
}

// Below a strength of 1, the first k hold the method's first m, and no p left is above the rest.
void check_strength(Call call, const Rankings& fair, Source& source) {
  const double strength = static_cast<double>(source.below(16)) / 16;
  call.options.strength = &strength;
  const Rankings ranked = rankings(call);
  for (size_t j = 0; j < ranked.size(); ++j) {
    const double* const p = call.p.data() + call.offsets[j];
    std::multiset<double> left(p, p + fair[j].size());
    std::vector<bool> placed(left.size());
    CHECK(ranked[j].size() == std::min(left.size(), static_cast<size_t>(call.k)));
    for (size_t k = 0; k < ranked[j].size(); ++k) {
      const auto m = static_cast<size_t>(std::ceil(strength * static_cast<double>(k + 1)));
      const int64_t pick = ranked[j][k];
      const bool is_due = m > 0 && !placed[static_cast<size_t>(fair[j][m - 1])];
      CHECK(is_due ? pick == fair[j][m - 1]
                   : p[pick] == *left.rbegin() && !placed[static_cast<size_t>(pick)]);
      placed[static_cast<size_t>(pick)] = true;
      left.erase(left.find(p[pick]));
    }
    add_to_checksum(ranked[j]);
  }
}

// Takes the call's values as raw scores, with some strength or with boosts. The score pass must
// make the picks that exact curves do, and each group must keep the order of its scores.
void check_curves(Call call, Source& source) {
  using eorank::detail::probe;
  for (int64_t& label : call.labels)
    label = static_cast<int64_t>(static_cast<uint64_t>(label) % 23);
  Calibrator calibrator = read_calibrator(source, 23);
  call.options.totals = nullptr;
  call.options.totals_count = 0;
  call.options.curves = calibrator.curves.data();
  call.options.curves_count = 23;
  call.options.margins = source.below(2) ? calibrator.margins : nullptr;
  std::vector<double> boosts(23);
  for (double& boost : boosts) {
    boost = 1 + static_cast<double>(source.below(4)) / 100;
    boost = std::ldexp(boost, static_cast<int>(source.below(3)) * 99);
  }
  const double strength = static_cast<double>(source.below(5)) / 4;
  const size_t rule = source.below(4);
  if (rule == 0) call.options.strength = &strength;
  if (rule == 1) {
    call.options.boosts = boosts.data();
    call.options.boosts_count = 23;
    call.options.method = EORANK_GREEDY;
    call.options.shuffle = 1;
  }
  Call whole = call;
  whole.k = EORANK_ALL;
  whole.options.threads = 1;
  const Rankings full = rankings(whole);
  probe.always.add(eorank::detail::Path::score_pass);
  probe.always.add(eorank::detail::Path::rising_floors);
  const Rankings ranked = rankings(call);
  for (size_t j = 0; j < ranked.size(); ++j) {
    CHECK(static_cast<int64_t>(full[j].size()) == call.offsets[j + 1] - call.offsets[j]);
    CHECK(ranked[j].size() == std::min(full[j].size(), static_cast<size_t>(call.k)));
    CHECK(std::equal(ranked[j].begin(), ranked[j].end(), full[j].begin()));
    std::vector<double> last(23, INFINITY);
    for (const int64_t index : full[j]) {
      const auto at = static_cast<size_t>(call.offsets[j] + index);
      const auto label = static_cast<size_t>(call.labels[at]);
      const double merit = calibrator.falls[label] ? -call.p[at] : call.p[at];
      CHECK(merit <= std::exchange(last[label], merit));
    }
    add_to_checksum(full[j]);
  }
  if (source.below(2)) {
    check_exclusion(call, ranked, source);
  } else if (!call.p.empty()) {
    const double bad[] = {NAN, -INFINITY, -3.4e38};
    const size_t fault = source.below(5), at = source.below(call.p.size());
    if (fault < 3) call.p[at] = bad[fault];
    if (fault == 3) call.labels[0] = 23;
    if (fault == 4) calibrator.curves[at % 23].scale = bad[at % 3];
    std::vector<int64_t> order, starts;
    CHECK(run(call, order, starts) == (fault < 4 ? EORANK_INVALID_SCORE : EORANK_INVALID_ARGUMENT));
  }
}

// Spoils one argument, and returns the status that must follow.
int32_t spoil(Call& call, size_t fault, size_t where) {
  if (fault < 4 && !call.p.empty()) {
    const double bad[] = {std::nan(""), INFINITY, -1e-30, 1.001};
    call.p[where % call.p.size()] = bad[fault];
    return EORANK_INVALID_PROBABILITY;
  }
  if (fault == 4 && !call.totals.empty() && !call.p.empty()) {
    call.totals[static_cast<size_t>(call.labels[where % call.p.size()])] = -1;
    return EORANK_INVALID_TOTAL;
  }
  if (fault == 5 && call.shape == Call::ragged) {
    call.offsets[where % call.offsets.size()] =
        where & 64 ? -1 : static_cast<int64_t>(call.p.size()) + 1;
  } else if (fault == 6) {
    call.options.size = 8;
  } else if (fault == 7) {
    call.options.method = 3;
  } else if (fault == 8) {
    call.prob_type = EORANK_INT8;
  } else {
    call.k = -1;
  }
  return EORANK_INVALID_ARGUMENT;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  Source source(data, size);
  const size_t fault = source.below(64), where = source.bytes(2);
  Call call = read_call(source);
  if (where % 3 == 0) set_probe(source);
  const Rankings ranked = rankings(call);
  auto& probe = eorank::detail::probe;
  const bool keeps_probe = where % 2;
  if (!keeps_probe) probe.switch_off();

  // The same picks must come from a full ranking on one thread.
  Call whole = call;
  whole.k = EORANK_ALL;
  whole.options.threads = 1;
  const Rankings full = rankings(whole);
  for (size_t j = 0; j < ranked.size(); ++j) {
    const int64_t begin = call.offsets[j], end = call.offsets[j + 1];
    CHECK(static_cast<int64_t>(ranked[j].size()) == std::min(call.k, end - begin));
    CHECK(std::equal(ranked[j].begin(), ranked[j].end(), full[j].begin()));
    check_ranking({call.p.begin() + begin, call.p.begin() + end},
                  {call.labels.begin() + begin, call.labels.begin() + end}, call.options.totals,
                  call.options.method, call.options.shuffle != 0, ranked[j]);
    add_to_checksum(ranked[j]);
  }
  if (fault % 2) {
    check_exclusion(call, ranked, source);
  } else if (call.options.method != EORANK_STOCHASTIC) {
    check_paging(call, full, source);
  }
  if (fault % 4 == 1) check_strength(call, full, source);
  if (call.shape == Call::shared_rows || fault % 5 == 0) check_curves(call, source);
  if (fault < 10) {
    const int32_t expected = spoil(call, fault, where);
    std::vector<int64_t> order, starts;
    CHECK(run(call, order, starts) == expected);
  }
  probe.switch_off();
  return 0;
}
