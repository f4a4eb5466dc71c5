// The stochastic method: merges the groups two at a time up a tree. A merged pair is one list,
// whose shares are t(k).
//
// t(k) rises with every share below it, and doubles if they all do. So if each total is off by at
// most a part e of itself, so is every key in the tree. A pick is then in doubt if its two keys lie
// within 2e of each other.
#pragma once

#include <vector>

#include "core/rule/shares.hpp"
#include "core/rule/stochastic.hpp"

namespace eorank::detail {

class StochasticMerge {
 public:
  Merged run(const Query& query, const SortedGroups& sorted, i64* out, size_t count,
             Threads threads) {
    if (sorted.groups.size() == 1) {  // a tree of one leaf
      copy_in_pieces(sorted.index + sorted.groups[0].begin, count, out);
      return Merged::complete;
    }
    query_ = &query;
    sorted_ = &sorted;
    count_ = count;
    // A double's bits count in steps of at least 2^-53 of it. The constant is for rounding.
    close_ = sorted.total_error > 0
                 ? static_cast<u64>((2.1 * sorted.total_error + 0x1p-24) * 0x1p53)
                 : 0;
    if (close_) threads = {};
    const auto verdict = [&] { return in_doubt_ ? Merged::in_doubt : Merged::complete; };
    lay_out();
    // A top k seldom needs all k of a list, so first try with a guess at each one's part.
    if (sorted.groups.size() > 2 && 2 * count < sorted.size()) {
      weigh();
      if (merge(out, threads)) return verdict();
      note(Turn::tree_missed);
    }
    weights_.clear();
    return merge(out, threads) ? verdict() : Merged::ran_out;
  }

 private:
  // Returns whether every list was long enough.
  bool merge(i64* out, Threads threads) {
    in_doubt_ = false;
    const Node root{{0, sorted_->groups.size()}, 0, 0};
    // Whole subtrees go to the threads, and then each level above them.
    const unsigned split = bit_width(threads - 1);
    if (split == 0) {
      build(left(root));
      build(right(root));
    }
    for (unsigned depth = split; depth > 0; --depth) {
      parallel_for(threads, size_t{1} << depth, [&](size_t path, unsigned) {
        Node node = root;
        for (; node.depth < depth && !node.groups.is_leaf(); path /= 2) {
          node = path % 2 ? right(node) : left(node);
        }
        if (node.depth == depth) depth == split || node.groups.is_leaf() ? build(node) : join(node);
      });
    }
    return finish(list(left(root)), list(right(root)), out);
  }

  struct Node {
    Branch groups;
    unsigned depth;
    double point;  // of each step, by which its parent merges it
  };
  // shares[i] is the share before candidate i. Keys are the bits of doubles.
  struct Joined {
    double* shares;
    u64* keys;
    u32* index;
    size_t size;
    bool is_cut;  // more candidates follow, which are not known
  };

  Node left(const Node& node) const {
    return {node.groups.left(), node.depth + 1, 1 - query_->draws.draw(node.groups.middle())};
  }
  Node right(const Node& node) const {
    return {node.groups.right(), node.depth + 1, query_->draws.draw(node.groups.middle())};
  }
  // A node lies where its first group does, on one of two sides that the levels use in turn.
  Joined& list(const Node& node) { return lists_[2 * node.groups.first + node.depth % 2]; }

  void lay_out() {
    const size_t groups = sorted_->groups.size(), side = sorted_->size() + 2 * groups;
    const size_t slots = groups > 2 ? 2 * side : side;
    double* const shares = shares_.reserve(slots);
    u64* const keys = keys_.reserve(slots);
    u32* const index = index_.reserve(slots);
    lists_.reserve(2 * groups);
    for (size_t g = 0, at = 0; g < groups; ++g) {
      const size_t other = at + slots - side;
      lists_[2 * g] = {shares + other, keys + other, index + other, 0, false};
      lists_[2 * g + 1] = {shares + at, keys + at, index + at, 0, false};
      at += sorted_->groups[g].size() + 2;
    }
  }

  // Groups are picked about in inverse proportion to their first steps.
  void weigh() {
    weights_.assign(1, 0);
    for (const List& group : sorted_->groups) {
      const double best = group.size() ? bit_cast<double>(sorted_->keys[group.begin]) : 0;
      weights_.push_back(weights_.back() + (group.total < best * 0x1p40 ? group.total / best : 0));
    }
    picks_per_weight_ =
        tuning::tree_generosity(count_) * static_cast<double>(count_) / (weights_.back() + 1e-9);
  }

  size_t needed(const Node& node) const {
    if (weights_.empty()) return count_;
    const double picks =
        (weights_[node.groups.last] - weights_[node.groups.first]) * picks_per_weight_ +
        tuning::tree_spare_picks;
    return picks >= 0 && picks < static_cast<double>(count_) ? static_cast<size_t>(picks) : count_;
  }

  void build(const Node& node) {
    if (node.groups.is_leaf())
      return node.depth > 1 ? copy_group<true>(node) : copy_group<false>(node);
    if (count_ > checkpoint_spacing) checkpoint();
    build(left(node));
    build(right(node));
    join(node);
  }

  static EORANK_INLINE u64 key_of(double before, double after, double point) {
    return bit_cast<u64>(std::min(before + point * (after - before), after));
  }
  static void seal(Joined& joined, size_t size, bool is_cut) {
    joined.shares[0] = 0;
    joined.shares[size + 1] = beyond_the_end;
    joined.keys[size] = bit_cast<u64>(beyond_the_end);
    joined.size = size;
    joined.is_cut = is_cut;
  }

  // The root needs only its children's keys.
  template <bool with_shares>
  void copy_group(const Node& node) {
    const List& group = sorted_->groups[node.groups.first];
    const Joined joined = list(node);
    const size_t size = std::min<size_t>(group.size(), needed(node));
    const u64* const probs = sorted_->keys + group.begin;
    const u32* const index = sorted_->index + group.begin;
    const Step step(group, query_->steps);
    const double point = node.point;
    u64 share = 0, seen = 0;
    double before = 0;
    in_pieces(0, size, [&](size_t from, size_t to) EORANK_INLINE_LAMBDA {
      for (size_t i = from; i < to; ++i) {
        const u64 q = step(bit_cast<double>(probs[i]));
        share += q;
        seen |= share | q;
        const double after = static_cast<double>(static_cast<i64>(share));
        if (with_shares) joined.shares[i + 1] = after;
        joined.keys[i] = key_of(before, after, point);
        joined.index[i] = index[i];
        before = after;
      }
    });
    if (seen >= sign_bit) throw SawBadProbability{};  // the input has changed
    seal(list(node), size, size < group.count);
  }

  // The shares and the order come from two separate merges, which hide each other's latency.
  void join(const Node& node) {
    const Joined a = list(left(node)), b = list(right(node)), joined = list(node);
    const size_t most = std::min(a.size + b.size, needed(node));
    const size_t a_ends = a.is_cut ? a.size : all, b_ends = b.is_cut ? b.size : all;
    size_t check = std::min({a_ends, b_ends, checkpoint_spacing});  // nothing happens before
    const double point = node.point;
    const u64 close = close_;
    double before = 0;
    size_t k = 0;
    for (size_t i = 0, drawn = 0; k < most; ++k) {
      if (k >= check) {
        const size_t left =
            std::min(a_ends - std::max(i, drawn), b_ends - (k - std::min(i, drawn)));
        if (left == 0) break;
        if (k >= checkpoint_spacing && left > block_size) checkpoint();
        check = k + std::min(left, checkpoint_spacing);
      }
      const double *const first = a.shares + i, *const second = b.shares + (k - i);
      const double after = joined.shares[k + 1] = common_share(first, second);
      joined.keys[k] = key_of(before, after, point);
      before = after;
      i += bit_cast<u64>(first[1]) <= bit_cast<u64>(second[1]);
      drawn += take(a, b, drawn, k, joined.index[k], close);
    }
    seal(list(node), k, a.is_cut || b.is_cut || k < a.size + b.size);
  }

  // Makes pick k, when `drawn` of those before it were from `a`. Returns whether this one is.
  template <class Index>
  EORANK_INLINE bool take(const Joined& a, const Joined& b, size_t drawn, size_t k, Index& out,
                          u64 close) {
    if (EORANK_UNLIKELY(a.keys[drawn] - b.keys[k - drawn] + close < 2 * close)) in_doubt_ = true;
    const bool first = a.keys[drawn] <= b.keys[k - drawn];
    out = a.index[choose(first, drawn, static_cast<size_t>(b.index - a.index) + k - drawn)];
    return first;
  }

  bool finish(const Joined a, const Joined b, i64* out) {
    const u64 close = close_;
    if (a.size + b.size < count_) return false;
    size_t drawn = 0;
    in_pieces(0, count_ - 1, [&](size_t from, size_t to) EORANK_INLINE_LAMBDA {
      for (size_t k = from; k < to; ++k) drawn += take(a, b, drawn, k, out[k], close);
    });
    take(a, b, drawn, count_ - 1, out[count_ - 1], close);
    // The last pick must have seen both heads.
    return !(a.is_cut && drawn == a.size) && !(b.is_cut && count_ - 1 - drawn == b.size);
  }

  const Query* query_ = nullptr;
  const SortedGroups* sorted_ = nullptr;
  size_t count_ = 0;
  u64 close_ = 0;  // keys whose bits differ by less leave a pick in doubt
  bool in_doubt_ = false;
  std::vector<double> weights_;  // summed over the groups before each; empty unless guessing
  double picks_per_weight_ = 0;
  Buffer<double> shares_;
  Buffer<u64> keys_;
  Buffer<u32> index_;
  Buffer<Joined> lists_;
};

}  // namespace eorank::detail
