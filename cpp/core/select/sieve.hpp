// Top-k of a list that fits in the cache: finds the few candidates that the k picks can reach.
//
// A first pass sums each group, and keeps its maxima over several interleaved lanes. At least j of
// a group reach the j-th highest of its maxima, so that is a floor for its best j, and a second
// pass gathers what reaches the floors. How many each group needs is a guess, which the caller must
// check.
#pragma once

#include <vector>

#include "core/pool.hpp"
#include "core/query.hpp"
#include "core/totals.hpp"

namespace eorank::detail {

class Sieve {
 public:
  static constexpr size_t longest = SplitSum::most_terms;

  // Whether it beats a sort of all n, or in a batch, the lanes. The constants were measured.
  static bool pays(size_t n, size_t k, size_t groups) {
    return n <= longest && k < most_picks && 60 + 3 * k + 14 * groups <= n &&
           groups << lane_bits_for(k) <= 8 * n;
  }
  static bool beats_lanes(size_t n, size_t k, size_t groups) {
    return pays(n, k, groups) && 80 + 6 * k + 20 * groups <= n;
  }

  // The first pass, which leaves out the rising positions `excluded`. False if some group needs a
  // finer sum. `draws` is for the stochastic method, which can pick from any group.
  bool sift(const Query& query, const u32* codes, const std::vector<u32>& excluded, bool draws) {
    query_ = &query, codes_ = codes, excluded_ = &excluded;
    const size_t count = query.codes.count();
    lane_bits_ = lane_bits_for(query.k);
    sums_.assign(std::max<size_t>(4, count), {});
    maxima_.assign(std::max<size_t>(4, count) << lane_bits_, 0);
    const SieveTables tables{sums_.data(), maxima_.data(), count, lane_bits_};
    const u32 *gap = excluded.data(), *const gaps_end = gap + excluded.size();
    for (size_t begin = 0; begin < query.n; begin += block_size) {
      const size_t size = std::min(block_size, query.n - begin);
      const void* probs = (query.probs + begin).data;
      double patched[block_size];
      if (gap != gaps_end && *gap < begin + size) {  // they become zeros
        const size_t width = query.probs.is_float ? 4 : 8;
        probs = std::memcpy(patched, probs, size * width);
        for (; gap != gaps_end && *gap < begin + size; ++gap) {
          char* const at = reinterpret_cast<char*>(patched) + (*gap - begin) * width;
          std::memset(at, 0, 4), std::memset(at + width - 4, 0, 4);
        }
      }
      // In a batch, that is the next query.
      const Ahead next = ahead_of(query.probs, query.codes.labels(), query.n + begin);
      if (!kernels().sift(probs, query.probs.is_float, codes + begin, size, begin, tables, next)) {
        throw SawBadProbability{};
      }
    }
    if (!weigh_groups()) return false;
    if (!draws) drop_idle_groups();
    return true;
  }

  // The second pass, for `generosity` times the guess. False if too many tie at a floor.
  bool gather(float generosity) {
    const Query& query = *query_;
    floors_.assign(std::max<size_t>(32, query.codes.count()), 2);
    const float picks_per_weight = generosity * static_cast<float>(query.k) / weights_;
    const float spare = 2.5f * generosity;  // for rounding, and a head after the last pick
    for (const Group& group : groups_) {
      const float guess = group.weight * picks_per_weight + spare;
      const bool less =
          guess < static_cast<float>(query.k + 1);  // and not NaN, if the input has changed
      floors_[group.code] = floor_for(group, less ? static_cast<size_t>(guess) : query.k + 1);
    }
    const size_t words = (query.n + 63) / 64, room = std::min(query.n * 3 / 4, max_words - 64);
    u64* const reached = reached_.reserve(words);
    kernels().mark_reached(query.probs.data, query.probs.is_float, codes_, query.n, floors_.data(),
                           query.codes.count(), reached);
    for (const u32 position : *excluded_) reached[position / 64] &= ~(u64{1} << position % 64);

    u32* const positions = positions_.reserve(3 * (room + 64));
    size_t size = 0;
    for (size_t w = 0; w < words; ++w) {
      for (u64 bits = reached[w]; bits; bits &= bits - 1) {
        positions[size++] = static_cast<u32>(64 * w + trailing_zeros(bits));
      }
      if (size > room) return false;
    }
    size_ = size;
    kept_codes_ = positions + size;
    places_ = excluded_->empty() ? positions : positions + 2 * size;
    probs_.reserve(room);
    for (size_t i = 0; i < size; ++i) {
      probs_[i] = query.probs[positions[i]];
      kept_codes_[i] = codes_[positions[i]];
    }
    for (size_t i = 0; query.chance.shuffled() && places_ != positions && i < size; ++i) {
      const auto before = std::lower_bound(excluded_->begin(), excluded_->end(), positions[i]);
      places_[i] = positions[i] - static_cast<u32>(before - excluded_->begin());
    }
    return size > 0;
  }

  // What was gathered, as a query of its own.
  Query survivors() const {
    return {probs_.data(), query_->codes,  size_, query_->k,
            query_->steps, query_->chance, {},    places_};
  }
  const u32* survivor_codes() const { return kept_codes_; }

  // Gives the sorted survivors the totals and sizes of their whole groups.
  bool restore_groups(Pool& pool) const {
    if (pool.groups.size() != groups_.size() || pool.size() < query_->k) return false;
    for (size_t g = 0; g < groups_.size(); ++g) {
      pool.groups[g].total = groups_[g].total;
      if (floors_[groups_[g].code] > 0) pool.groups[g].count = groups_[g].count;
    }
    return true;
  }

  // Turns k picks among the survivors into positions. False if a group ran out before the last.
  bool locate(const Pool& pool, i64* out) {
    const size_t k = query_->k;
    taken_.assign(query_->codes.count(), 0);
    for (size_t i = 0; i + 1 < k; ++i) ++taken_[kept_codes_[out[i]]];
    for (size_t i = 0; i < k; ++i) out[i] = positions_[static_cast<size_t>(out[i])];
    bool ran_out = false;
    for (const List& group : pool.groups) {
      ran_out |= taken_[group.code] == group.end - group.begin && group.is_cut();
    }
    return !ran_out;
  }

 private:
  struct Group {
    u32 code, count;
    double total;
    float weight;  // about how many picks it takes for a unit of share
  };

  static constexpr size_t most_picks = 1024;

  static unsigned lane_bits_for(size_t k) { return bit_width((k + k / 4) | 15); }

  // The maxima of a group's lanes, taken down to `lanes` of them.
  void fold(u32 code, size_t lanes, float* out) const {
    kernels().fold_maxima(maxima_.data() + (size_t{code} << lane_bits_), size_t{1} << lane_bits_,
                          lanes, out);
  }

  bool weigh_groups() {
    groups_.clear();
    weights_ = 0;
    for (u32 code = 0; code < query_->codes.count(); ++code) {
      const CoarseSum sum(kernels().join_sum(sums_[code]));
      if (sum.count() == 0) continue;
      if (!sum.precise()) return false;
      float best[8];
      fold(code, 8, best);
      for (size_t half = 4; half > 0; half /= 2) {
        for (size_t i = 0; i < half; ++i) best[i] = std::max(best[i], best[i + half]);
      }
      if (!(best[0] > 0)) throw SawBadProbability{};  // the input has changed
      const float weight = static_cast<float>(sum.value()) / best[0];
      groups_.push_back({code, sum.count(), sum.value(), weight});
      weights_ += weight;
    }
    return !groups_.empty();
  }

  // Greedy and pairwise start groups in order of their first steps, which is by falling weight. So
  // k picks start at most k, and two more that stay at 0 can stand for all the others.
  void drop_idle_groups() {
    const size_t kept = query_->k + 2, count = groups_.size();
    if (count <= kept || count > max_words) return;
    u32* const words = positions_.reserve(count + word_padding);
    for (size_t g = 0; g < count; ++g) words[g] = bit_cast<u32>(groups_[g].weight) & ~255u;
    kernels().sort_words(words, count, words);
    const float least = bit_cast<float>(words[count - kept]) * 0.9999f;  // room for all rounding
    size_t size = 0;
    for (const Group group : groups_) {
      groups_[size] = group;
      size += group.weight >= least;
    }
    groups_.resize(size);
  }

  float floor_for(const Group& group, size_t quota) const {
    if (quota >= group.count) return 0;
    const size_t lanes = size_t{1} << std::min(lane_bits_, bit_width((quota + quota / 2) | 7));
    float best[2 * most_picks];
    u32 words[2 * most_picks + word_padding];
    fold(group.code, lanes, best);
    for (size_t i = 0; i < lanes; ++i) words[i] = bit_cast<u32>(best[i]) & ~255u;
    kernels().sort_words(words, lanes, words);
    return bit_cast<float>(words[lanes - quota]);
  }

  const Query* query_ = nullptr;
  const u32* codes_ = nullptr;
  const std::vector<u32>* excluded_ = nullptr;
  unsigned lane_bits_ = 0;
  std::vector<SplitSum> sums_;
  std::vector<float> maxima_, floors_;
  std::vector<Group> groups_;
  float weights_ = 0;
  Buffer<u64> reached_;
  Buffer<u32> positions_;
  std::vector<u32> taken_;
  size_t size_ = 0;  // of the survivors, whose arrays follow
  Buffer<double> probs_;
  u32 *kept_codes_ = nullptr, *places_ = nullptr;
};

}  // namespace eorank::detail
