// Cuts each group into score ranges of about equal size, judging by a sample. The map decides
// only how fast the sort is, never the order.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/input/query.hpp"

namespace eorank::detail {

// May live in the memory of the output.
typedef u32 EORANK_MAY_ALIAS BucketId;

class BucketMap {
 public:
  void make(const Query& query) {
    const size_t bucket_size =
        std::max(shrunk(tuning::usual_bucket), query.n / tuning::most_buckets);
    const size_t wanted = query.n / bucket_size + 1;
    first_.assign(query.lists() + 1, 0);
    std::vector<double> probs = sample(query, std::min(2 * wanted, query.n));

    const size_t samples_per_bucket = probs.size() / wanted;
    first_[query.zero_code()] = 0;
    u32 buckets = 0;
    for (u32& entry : first_) {
      const size_t ranges = (entry + samples_per_bucket / 2) / samples_per_bucket;
      entry = buckets;
      buckets += static_cast<u32>(std::max<size_t>(1, ranges));
    }
    buckets_ = buckets;
    first_.resize(std::max(first_.size(), shortest_table + 1));
    fit_quantiles(probs, query.probs.is_float, wanted);
  }

  size_t buckets() const { return buckets_; }
  // A list's buckets run from here to the next list's first, best scores first.
  u32 first_bucket(size_t list) const { return first_[list]; }

  // Finds the buckets of one block of candidates, and adds them to `counts`.
  void classify(const Query& query, size_t begin, size_t size, BucketId* buckets,
                u32* counts) const {
    alignas(64) u32 list[block_size], cells[block_size], found[block_size];
    const size_t lists = query.read_lists(begin, size, list);
    const Probs probs = query.probs + begin;
    if (!kernels().score_cells(probs, size, map_, cells)) throw SawBadProbability{};
    kernels().find_buckets(list, cells, size, {first_.data(), quantile_.data(), lists}, found,
                           query.ahead(begin + 2 * size, size));
    std::memcpy(buckets, found, size * sizeof *found);
    in_eights(
        size, [&](size_t i) { ++counts[found[i]]; },
        [=](size_t i) { fetch_soon(buckets, size + i); });
  }

 private:
  static constexpr size_t cluster = 8;  // neighbours cost one cache miss between them

  // Returns its probabilities, and counts each list's in `first_`.
  std::vector<double> sample(const Query& query, size_t clusters) {
    const size_t stride = query.n / clusters, length = std::min(cluster, stride);
    std::vector<double> probs;
    for (size_t c = 0; c < clusters; ++c) {
      const size_t from = c * stride + mix(c) % (stride - length + 1);
      u32 list[cluster];
      query.read_lists(from, length, list);
      for (size_t i = 0; i < length; ++i) {
        ++first_[list[i]];
        probs.push_back(query.probs[from + i]);
      }
    }
    return probs;
  }

  void fit_quantiles(std::vector<double>& probs, bool is_float, size_t buckets) {
    probs.erase(
        std::remove_if(probs.begin(), probs.end(), [](double p) { return !(p > 0 && p <= 1); }),
        probs.end());
    if (probs.empty()) probs.push_back(0);
    const auto [low, high] = std::minmax_element(probs.begin(), probs.end());
    const unsigned cell_bits = std::clamp(bit_width(buckets) + 6, 10u, 16u);
    map_ = {*low, *high, 1 / std::max(*high - *low, 1e-305), 31 - cell_bits, 0};
    std::vector<u32> cells(probs.size());
    if (is_float) {
      const std::vector<float> floats(probs.begin(), probs.end());
      kernels().score_cells(floats.data(), floats.size(), map_, cells.data());
    } else {
      fit_reach(probs, cell_bits);
      kernels().score_cells(probs.data(), probs.size(), map_, cells.data());
    }
    quantile_.assign(size_t{1} << cell_bits, 0);
    for (u32 cell : cells) ++quantile_[cell];
    // A cell takes the quantile of its middle, so a much repeated score gets a bucket to itself.
    const u64 per_half_sample = (u64{65535} << 31) / probs.size();
    u64 before = 0;
    for (u32& entry : quantile_) {
      const u64 inside = entry;
      entry = static_cast<u32>((2 * before + inside) * per_half_sample >> 32);
      before += inside;
    }
  }

  // Cells reach over 127 octaves, as a float does. Doubles get more if much of the sample lies
  // beyond those, since it would all share one bucket.
  void fit_reach(const std::vector<double>& probs, unsigned cell_bits) {
    unsigned doublings = 0;
    for (; doublings < 3; ++doublings) {
      const double near = std::ldexp(map_.high - map_.low, -(127 << doublings));
      const auto is_beyond = [&](double p) { return p > map_.low && p - map_.low < near; };
      const auto beyond = static_cast<size_t>(std::count_if(probs.begin(), probs.end(), is_beyond));
      if (beyond <= tuning::most_beyond_cells) break;
    }
    map_.reach = 127u << (20 + doublings);
    map_.shift = 28 + doublings - cell_bits;
  }

  CellMap map_{};
  std::vector<u32> quantile_;  // for each cell, the part of the sample above it, of 2^16
  std::vector<u32> first_;
  size_t buckets_ = 0;
};

}  // namespace eorank::detail
