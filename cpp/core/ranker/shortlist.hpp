// Ranks a query from each group's best, and from totals that may be estimates.
#pragma once

#include "core/input/source.hpp"
#include "core/merge/merge.hpp"
#include "core/sort/sort.hpp"

namespace eorank::detail {

class Shortlist {
 public:
  // Where a position is in the pool, whose places decide the order of ties.
  using PlaceOf = FunctionRef<u32(u32 position)>;

  // Its codes are those of the catalogue.
  Shortlist(const Call& call, const Catalogue& catalogue) : call_(call), catalogue_(catalogue) {}

  // How many of each group's best to list. A group with fewer is whole, and gets its exact total.
  // It needs that, since groups that come to their ends tie there.
  static size_t depth(size_t k) { return k + 1; }

  // With room for so many candidates.
  void begin(size_t most) {
    scores_.reserve(most);
    weights_.reserve(most);
    codes_.reserve(most);
    positions_.reserve(most);
    rest_.assign(catalogue_.groups().count(), is_whole);
    on_screen_.clear();
    size_ = 0;
    total_error_ = 0;
  }

  // Each group's candidates come in the order of their positions.
  EORANK_INLINE void add(double score, u32 code, u32 position, double weight) {
    scores_[size_] = score;
    weights_[size_] = weight;
    codes_[size_] = code;
    positions_[size_++] = position;
  }

  // The same for one that is on the screen.
  void add_shown(double score, u32 code, u32 position) {
    on_screen_.push_back(static_cast<u32>(size_));
    add(score, code, position, 1);
  }

  // For a group that has more candidates than are listed. Its total is then `rest`, plus the p of
  // each that is listed times its weight. That may be off by so much of itself.
  void estimate(u32 code, double rest, double error) {
    rest_[code] = rest;
    if (!call_.boosts) total_error_ = std::max(total_error_, error);
  }

  // Returns whether it has written `count` positions. Those of
  // no p are ranked only `with_zeros`, for which all must be listed, in order.
  //
  // Where a pick is in doubt, two shares nearly tie, as two products may. Then either pick will do,
  // if the totals are close enough. But equal p can make shares tie on paper, and such a tie
  // must go by the rule. So that query is left for exact sums.
  bool rank(const Slice& at, PlaceOf place_of, size_t count, bool with_zeros) {
    shown_.take(on_screen_, size_);
    const auto place_of_listed = [&](u32 listed) { return place_of(positions_[listed]); };
    const PlaceOf places(place_of_listed);
    Merged merged = merge(at, places, count, total_error_, with_zeros);
    if (merged == Merged::in_doubt && total_error_ <= tuning::close_enough && !has_equal_probs())
      merged = merge(at, places, count, 0, with_zeros);
    if (merged != Merged::complete) return false;
    for (size_t i = 0; i < count; ++i) at.out[i] = positions_[static_cast<size_t>(at.out[i])];
    return true;
  }

 private:
  static constexpr double is_whole = -1;

  Merged merge(const Slice& at, const PlaceOf& places, size_t count, double total_error,
               bool with_zeros) {
    const Codes codes{rest_.size(), codes_.data(), &catalogue_.groups()};
    const Scores scores{scores_.data(), codes, catalogue_.curves()};
    const size_t sorted = std::min(size_, std::max<size_t>(1, count + shown_.positions().size()));
    Query query{scores_.data(), codes, size_, sorted, call_.steps, call_.plan};
    if (call_.curves) {
      scores.calibrate(0, size_, probs_.reserve(size_));
      query.probs = probs_.data();
      query.scores = &scores;
    }
    query.draws = call_.draws(at.number);
    query.shortlisted = &places;
    if (call_.boosts) query.boosts = call_.boosts->draw(codes, query.draws, boosts_);
    size_ ? sort_.run(query, sorted_) : sorted_.reset(0, 0);
    shown_.take_out(query, sorted_);
    set_totals(query, call_.sums_of(at.number));
    if (sorted_.size() < count && !with_zeros) return Merged::ran_out;
    if (call_.plan.traits().shown == OnScreen::count_in_shares) shown_.start_shares(query, sorted_);
    query.k = count;
    merged_.clear();
    for (List& list : sorted_.groups) {
      list.keep(count);
      list.count = list.size();
      merged_.insert(merged_.end(), sorted_.index + list.begin, sorted_.index + list.end);
    }
    sorted_.total_error = total_error;
    return merger_.run(call_, query, sorted_, at.out, count);
  }

  // `out` may be null.
  void set_totals(const Query& query, double* out) {
    totals_ = rest_;
    for (size_t i = 0; i < size_; ++i) {
      if (weights_[i] > 0) totals_[codes_[i]] += weights_[i] * query.probs[i];
    }
    for (size_t code = 0; out && code < rest_.size(); ++code)
      out[code] = rest_[code] == is_whole ? 0 : totals_[code];
    for (List& list : sorted_.groups) {
      if (rest_[list.code] != is_whole) list.total = totals_[list.code];
      if (out) out[list.code] = list.total;
    }
  }

  // Among those that the merge was given.
  bool has_equal_probs() const {
    std::vector<double> probs;
    for (const u32 listed : merged_)
      probs.push_back(call_.curves ? probs_[listed] : scores_[listed]);
    std::sort(probs.begin(), probs.end());
    return std::adjacent_find(probs.begin(), probs.end()) != probs.end();
  }

  const Call& call_;
  const Catalogue& catalogue_;
  Buffer<double> scores_, weights_;
  Buffer<u32> codes_, positions_;
  size_t size_ = 0;
  std::vector<double> rest_, totals_;  // for each code
  double total_error_ = 0;

  Buffer<double> probs_, boosts_;
  std::vector<u32> on_screen_, merged_;
  Shown shown_;
  GroupSort sort_;
  SortedGroups sorted_;
  Merger merger_;
};

}  // namespace eorank::detail
