// Runs the fuzz harness on seeded input, for builds without libFuzzer: sanitizers, other compilers
// and other processors. Prints a checksum of the orders, which must be the same on all of them.
//
//   stress SHORT LONG [race]
//
// runs that many short and long cases. With `race`, it also changes input during calls.
#include <atomic>
#include <cmath>
#include <random>
#include <thread>

#include "eorank/eorank.h"
#include "plain_rule.hpp"

extern bool fuzz_long_cases;
extern uint64_t fuzz_checksum;
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);

namespace {

// Any order or an error may come of this, but no access out of bounds.
void race(size_t n, int64_t rows, int64_t groups, int64_t k, int64_t method, bool raw) {
  const int64_t length = static_cast<int64_t>(n) / rows;
  std::vector<double> p(n, 0.5);
  std::vector<int64_t> labels(n), order(static_cast<size_t>(rows * std::min(length, k)));
  std::atomic<bool> stop{false};
  std::thread writer([&] {
    std::mt19937_64 random(n);
    volatile double* const probs = p.data();
    volatile int64_t* const label = labels.data();
    while (!stop) {
      const double scales[] = {1, 1, 0, 1e-250}, scale = scales[random() % 4];
      const uint64_t levels = random() % 2 ? 3 : 1000000;
      for (size_t i = 0; i < n; ++i) {
        probs[i] = scale * static_cast<double>(random() % levels) / static_cast<double>(levels);
        label[i] = static_cast<int64_t>(random() >> 1) % groups;
        const size_t j = random() % n;
        if (j > 2) continue;
        const double old = probs[i];
        probs[i] = j ? NAN : -1e300;
        label[i] = INT64_MIN;
        std::this_thread::yield();
        probs[i] = old;
        label[i] = 0;
      }
    }
  });
  eorank_options options{};
  options.size = sizeof options;
  options.method = options.shuffle = method;
  options.threads = 3;
  const int64_t pins[] = {3, 50, 9};
  const int64_t left_out[] = {4, 51};
  if (groups % 2 == 0) options.exclude = {left_out, 2, nullptr};
  if (groups % 3 == 0 && method != EORANK_STOCHASTIC) options.shown = {pins, 3, nullptr};
  // Some rank raw scores, and a batch of those shares its labels, so that it takes the score pass.
  const double x[] = {0.1, 0.4, 0.6}, y[] = {0, 0.2, 0.2};
  std::vector<eorank_curve> curves;
  for (int64_t g = 0; raw && g < groups; ++g) curves.push_back({g % 3, 0, 1, 3, -2, x, y, 3});
  const double strength = 0.5;
  const std::vector<double> boosts(static_cast<size_t>(groups), 1);
  if (method == EORANK_PAIRWISE && groups > 2) options.strength = &strength;
  if (method == EORANK_GREEDY && groups == 9) {
    options.boosts = boosts.data();
    options.boosts_count = groups;
  }
  if (raw) {
    options.curves = curves.data();
    options.curves_count = groups;
  }
  size_t orders = 0;
  for (size_t call = 0; call < 1000000 / (n + 10000) || orders == 0; ++call) {
    CHECK(call < 100000);  // refusing every time would prove nothing
    std::fill(order.begin(), order.end(), -1);
    const int32_t status =
        eorank_rank_rows(p.data(), EORANK_FLOAT64, labels.data(), EORANK_INT64, raw, rows, length,
                         k, &options, order.data(), nullptr, 0);
    CHECK(status <= EORANK_INVALID_PROBABILITY || status == EORANK_INVALID_SCORE);
    orders += status == EORANK_OK;
    for (const int64_t index : order)
      CHECK(status != EORANK_OK ||
            (index >= 0 && index < length + (options.shown.count + options.exclude.count > 0)));
  }
  stop = true;
  writer.join();
}

}  // namespace

int main(int argc, char** argv) {
  CHECK(argc >= 3);
  const int short_cases = std::atoi(argv[1]), long_cases = std::atoi(argv[2]);
  std::mt19937_64 random(0);
  fuzz_long_cases = true;
  for (int i = 0; i < short_cases + long_cases; ++i) {
    std::vector<uint8_t> input(64 + random() % 64);
    for (uint8_t& byte : input) byte = static_cast<uint8_t>(random());
    input[4] = static_cast<uint8_t>(i < short_cases ? input[4] % 255 : 255);  // the harness's scale
    LLVMFuzzerTestOneInput(input.data(), input.size());
  }
  if (argc > 3) {
    for (const size_t n : {200u, 1600u, 6000u, 200000u}) {
      for (const int64_t groups : {2, 4, 9, 300}) {
        for (const int64_t k : {EORANK_ALL, int64_t{20}}) {
          for (const int64_t method : {0, 1, 2})
            race(n, n == 1600 ? 16 : 1, groups, k, method, false);
          race(n, n == 6000 ? 4 : 1, groups, k, groups % 3, true);
        }
      }
    }
  }
  std::printf("%016llx\n", static_cast<unsigned long long>(fuzz_checksum));
}
