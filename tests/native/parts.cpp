// Checks parts of the core that the interface does not show.
//
//   parts [FOLDER]
//
// prints the kernels in use. With a folder to write in, it also reads made-up control groups there.
#include <filesystem>
#include <random>

#include "core/baselines/baselines.hpp"
#include "core/baselines/exposure_annealing.hpp"
#include "core/baselines/exposure_search.hpp"
#include "core/input/rough_curves.hpp"
#include "core/plan/request.hpp"
#include "core/ranker/product.hpp"
#include "core/rule/random_draws.hpp"
#include "core/rule/totals.hpp"
#include "core/runtime/parallel.hpp"
#include "plain_rule.hpp"

namespace {

using namespace eorank::detail;

// Every length of the short networks, and each side of every longer one's limits.
void check_sort() {
  std::mt19937 random(0);
  for (size_t n = 1; n <= max_packed; ++n) {
    if (n > 600 && (n + 1) % (n < 5000 ? 256 : 2048) > 2) continue;
    std::vector<u32> words(n + packed_padding), sorted(n + packed_padding);
    const u32 kept = n % 3 ? ~0u : 0xf0000000;  // the latter repeats words
    for (u32& word : words) word = static_cast<u32>(random()) & kept;
    std::vector<u32> expected(words.data(), words.data() + n);
    std::sort(expected.begin(), expected.end());
    kernels().sort_packed(words.data(), n, sorted.data());
    kernels().sort_bucket(words.data(), n, words.data());
    CHECK(std::equal(expected.begin(), expected.end(), sorted.begin()));
    CHECK(std::equal(expected.begin(), expected.end(), words.begin()));
  }
}

// The kernel first estimates each key, so the least is set right at one.
void check_high_keys() {
  const RandomDraws draws(1);
  for (u32 i = 0; i < 3000; ++i) {
    const u32 first = i * 61;
    for (const u64 least : {draws.key(first + i % 64), draws.key(first + i % 64) + 1, u64{i}}) {
      u64 expected = 0;
      for (u32 j = 0; j < 64; ++j) expected |= u64{draws.key(first + j) >= least} << j;
      CHECK(draws.high_keys(first, least) == expected);
    }
  }
}

// Halfway between two doubles, the last of its bits decides.
void check_fine_sum() {
  for (const double last : {0.0, 0x1p-90}) {
    FineSum sum(bit_cast<u64>(0.5));
    for (const double p : {0.5, 0x1p-54, last}) sum.add(bit_cast<u64>(p));
    CHECK(sum.value() == (last > 0 ? 0.5 + 0x1p-53 : 0.5));
  }
}

// The kernel rounds each term down, as `add` does for one.
void check_fine_sum_of_many() {
  for (u64 trial = 0; trial < 2000; ++trial) {
    // Few terms of few bits, so that the double shows every unit of the sum.
    const double largest = std::ldexp(1.0, -static_cast<int>(trial % 900));
    const u64 term = bit_cast<u64>(largest * 0x1p-44) - mix(trial) % (u64{60} << 52);
    const std::vector<u64> keys(1 + trial % 19, term);
    FineSum one_by_one(bit_cast<u64>(largest)), at_once = one_by_one;
    for (const u64 key : keys) one_by_one.add(key);
    at_once.add(keys.data(), keys.size());
    CHECK(at_once.value() == one_by_one.value());
  }
}

// Both ways give each score to within its rounding, in the same bits wherever its item lies.
template <class Real>
void check_products() {
  std::mt19937 random(0);
  for (size_t trial = 0; trial < 150; ++trial) {
    const size_t n = 1 + random() % 200, d = 1 + random() % 70, count = 1 + random() % 14;
    std::vector<Real> items(n * d), users(count * d);
    for (auto* values : {&items, &users}) {
      for (Real& value : *values) value = static_cast<Real>(random() % 2001) / 1000 - 1;
    }
    std::vector<u32> codes(n);
    for (u32& code : codes) code = static_cast<u32>(random() % 3);
    FactorsBuilder builder(std::make_shared<GroupOrder>(codes.data(), n, 3), d, sizeof(Real) == 4);
    builder.add(items.data(), n);
    const Factors factors = *builder.finish(static_cast<const Real*>(nullptr));
    Users block(factors);
    block.take(users.data(), count);
    const size_t stride = Product::rounded(n);
    for (const bool by_panels : {false, true}) {
      std::vector<Real> by_item(count * stride), by_slot(count * stride);
      Product product(factors, by_panels);
      product.write(block.rows(0, count), factors.order().slots(), 0, n, {by_item.data(), stride});
      product.write(block.rows(0, count), nullptr, 0, n, {by_slot.data(), stride});
      for (size_t i = 0; i < count * n; ++i) {
        const size_t user = i / n, item = i % n;
        long double exact = 0;
        for (size_t j = 0; j < d; ++j)
          exact += static_cast<long double>(users[user * d + j]) * items[item * d + j];
        const Real score = by_item[user * stride + item];
        CHECK(std::abs(score - exact) <=
              static_cast<Real>(d * d) * std::numeric_limits<Real>::epsilon());
        CHECK(score == by_slot[user * stride + factors.order().slots()[item]]);
      }
    }
  }
}

// A rough sum keeps to its bound, even for a few scores around the knots of a steep spline.
void check_rough_sums() {
  std::mt19937_64 random(0);
  const auto uniform = [&] { return static_cast<double>(random() >> 11) * 0x1p-53; };
  for (size_t trial = 0; trial < 4000; ++trial) {
    std::vector<double> x{-2}, y{-14 * uniform()};
    for (size_t i = 1 + random() % 8; i > 0; --i) {
      x.push_back(x.back() + std::pow(10, -5 * uniform()));
      y.push_back(y.back() + (trial % 5 ? 2 : -1) * uniform());
    }
    const auto kind = trial % 4 ? eorank::Curve::Kind::spline : eorank::Curve::Kind::platt;
    const eorank::Curve curve{kind,
                              trial % 3 ? 0 : 9 * uniform(),
                              std::pow(10, -3 * uniform()),
                              0.1 + uniform(),
                              y[0],
                              x.data(),
                              y.data(),
                              x.size()};
    const GroupCurves prepared({&curve, 1, nullptr});
    const CurveView* const view = prepared.of(0);
    const CurveTable table{&view, nullptr, true, false, true, trial % 4 != 0};
    RoughCurves rough;
    rough.prepare(table, 1, 0);
    CHECK(rough.serves(0));
    const size_t n = 1 + random() % (trial % 2 ? 3 : 500);
    std::vector<float> scores(n + item_step, NAN);
    for (size_t i = 0; i < n; ++i) {
      const double z = x[random() % x.size()] + (uniform() - 0.5) * std::pow(10, -7 * uniform());
      scores[i] = static_cast<float>(curve.centre + z * curve.scale);
    }
    std::vector<double> p(n);
    kernels().apply_curves(scores.data(), std::vector<u32>(n).data(), n, table, p.data());
    const double exact = std::accumulate(p.begin(), p.end(), 0.0);
    const double sum = kernels().sum_probs(scores.data(), n, rough.curves()[0]);
    if (sum >= RoughCurves::least_total)
      CHECK(std::abs(sum - exact) <= exact * rough.total_error(0, sum, n, true));
  }
}

// The caller is idle, and a helper never ends unless it is stopped.
void check_interrupt() {
  const Watch watch([] { return true; });
  Team team(2);
  std::atomic<bool> helping{false};
  bool interrupted = false;
  try {
    parallel_for({team, 2}, 2, [&](size_t, unsigned worker) {
      while (worker == 0 && !helping) std::this_thread::yield();
      while (worker != 0) {
        helping = true;
        checkpoint();
      }
    });
  } catch (const Interrupted&) {
    interrupted = true;
  }
  CHECK(interrupted);
}

// While the caller asks whether to stop, helpers stand still. Afterwards they go on.
void check_pause() {
  std::atomic<size_t> steps{0};
  std::atomic<int> asked{0};
  const auto should_stop = [&] {
    const size_t before = steps;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    CHECK(steps == before);
    asked += before > 0;
    return false;
  };
  const Watch watch(should_stop, true);
  Team team(3);
  parallel_for({team, 3}, 3, [&](size_t, unsigned) {
    while (asked < 2) {
      ++steps;
      checkpoint();
    }
  });
}

// A new thread takes its creator's mode on some systems, so a helper must set its own.
void check_helpers_mode() {
  Team team(2);
  std::atomic<int> helpers_rounding{-1};
  std::fesetround(FE_DOWNWARD);
  parallel_for({team, 2}, 2, [&](size_t, unsigned worker) {
    while (worker == 0 && helpers_rounding < 0) std::this_thread::yield();
    if (worker != 0) helpers_rounding = std::fegetround();
  });
  std::fesetround(FE_TONEAREST);
  CHECK(helpers_rounding == FE_TONEAREST);
}

// Each group's candidates come best first, whichever way they were found.
void check_targets() {
  std::mt19937 random(0);
  for (size_t turn = 0; turn < 48; ++turn) {
    const size_t n = turn % 6 ? 1 + random() % 1500 : 70000, count = turn % 5 ? 3 : 300;
    std::vector<double> p(n), parts(count, 1.0 / static_cast<double>(count));
    std::vector<i64> g(n), labels(count), sizes(count);
    std::iota(labels.begin(), labels.end(), 0);
    for (size_t i = 0; i < n; ++i) {
      p[i] = static_cast<double>(random() % 1000) / 1000;
      g[i] = random() % 200 && turn % 4 == 0 ? 0 : static_cast<i64>(random() % count);
    }
    for (const auto rule : {Targets::greedy, Targets::constrained_sort}) {
      Request request;
      request.probs = p.data();
      request.labels = g.data();
      request.layout = Layout::of_list(n);
      request.steps = StepKind::headcount;
      request.options.k = 1 + random() % std::min<size_t>(n, 3000);
      std::vector<i64> order(request.options.k);
      const Targets targets = turn % 7 < 3
                                  ? Targets{rule}
                                  : Targets{rule, labels.data(), parts.data(), sizes.data(), count};
      request.targets = &targets;
      rank(request, {order.data()});
      std::vector<std::vector<size_t>> left(count);  // best last
      for (size_t i = n; i-- > 0;) left[static_cast<size_t>(g[i])].push_back(i);
      for (auto& members : left) {
        std::stable_sort(members.begin(), members.end(),
                         [&](size_t a, size_t b) { return p[a] < p[b]; });
      }
      for (const i64 index : order) {
        auto& members = left[static_cast<size_t>(g.at(static_cast<size_t>(index)))];
        CHECK(!members.empty() && members.back() == static_cast<size_t>(index));
        members.pop_back();
      }
    }
  }
}

// Only 0 1 1 0 and its mirror give two groups the same exposure here.
void check_exposure_searches() {
  const double exposure[] = {4, 3, 2, 1};
  const std::vector<u32> plain{0, 0, 1, 1};
  std::vector<u32> searched(4), annealed = plain;
  const ExposureGoal goal{exposure, 4, {2, 2}, 0.99}, beyond{exposure, 3, {2, 1}, 1.01};
  CHECK(ExhaustiveSearch(beyond, plain.data()).run(searched.data(), 99) ==
        ExhaustiveSearch::impossible);
  CHECK(ExhaustiveSearch(goal, plain.data()).run(searched.data(), 99) == ExhaustiveSearch::found);
  CHECK(searched == (std::vector<u32>{0, 1, 1, 0}));
  CHECK(anneal(goal, annealed.data(), 6400) && annealed[0] == annealed[3]);
}

void check_quotas(const std::string& root) {
  const auto cores = [&](const std::map<std::string, std::string>& files) {
    std::filesystem::remove_all(root + "/proc");
    std::filesystem::remove_all(root + "/c");
    for (const auto& [path, text] : files) {
      std::filesystem::create_directories(std::filesystem::path(root + path).parent_path());
      std::ofstream(root + path) << text << "\n";
    }
    return quota_cores(root);
  };
  const std::string cgroup = "/proc/self/cgroup", mounts = "/proc/self/mountinfo";
  const std::string two = "9 1 0:3 / /c rw shared:4 - cgroup2 cgroup2 rw";
  CHECK(cores({}) == 0);
  CHECK(cores({{cgroup, "0::/"}, {mounts, two}, {"/c/cpu.max", "max 100000"}}) == 0);
  CHECK(cores({{cgroup, "0::/"}, {mounts, two}, {"/c/cpu.max", "250000 100000"}}) == 3);
  CHECK(cores({{cgroup, "0::/pod/box"},
               {mounts, two},
               {"/c/pod/cpu.max", "50000 100000"},
               {"/c/pod/box/cpu.max", "400000 100000"}}) == 1);
  // Escapes, as in the names that systemd gives, and a mount with no source.
  CHECK(cores({{cgroup, R"(0::/a\x2db c/job)"},
               {mounts, R"(9 1 0:3 /a\134x2db\040c /c/d\040e\011f rw - cgroup2  rw)"},
               {"/c/d e\tf/job/cpu.max", "200000 100000"}}) == 2);
  for (const int quota : {-1, 200000}) {
    CHECK(cores({{cgroup, "3:cpuset:/other\n2:cpu,cpuacct:/docker/1/job\n0::/"},
                 {mounts, "8 1 0:2 /docker/1 /c/cpu rw - cgroup cgroup rw,cpu,cpuacct"},
                 {"/c/cpu/job/cpu.cfs_quota_us", std::to_string(quota)},
                 {"/c/cpu/job/cpu.cfs_period_us", "100000"}}) == (quota > 0 ? 2 : 0));
  }
}

}  // namespace

int main(int argc, char** argv) {
  check_sort();
  check_high_keys();
  check_fine_sum();
  check_fine_sum_of_many();
  check_products<float>();
  check_products<double>();
  check_rough_sums();
  check_interrupt();
  check_pause();
  check_helpers_mode();
  check_targets();
  check_exposure_searches();
  if (argc > 1) check_quotas(argv[1]);
  std::printf("%s\n", kernels().name);
}
