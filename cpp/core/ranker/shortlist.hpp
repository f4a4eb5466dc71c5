// Ranks a query from each group's best k, and from totals that may be a little off.
#pragma once

#include "core/input/source.hpp"
#include "core/merge/merge.hpp"
#include "core/sort/sort.hpp"

namespace eorank::detail {

class Shortlist {
 public:
  // Its codes are those of the catalogue, which has curves.
  Shortlist(const Call& call, const Catalogue& catalogue) : call_(call), catalogue_(catalogue) {}

  // With room for so many candidates.
  void begin(size_t most) {
    scores_.reserve(most);
    codes_.reserve(most);
    positions_.reserve(most);
    rest_.assign(catalogue_.groups().count(), 0);
    size_ = 0;
    total_error_ = 0;
  }

  // Each group's candidates come in the order of their positions, and then any that are shown.
  EORANK_INLINE void add(float score, u32 code, u32 position) {
    scores_[size_] = score;
    codes_[size_] = code;
    positions_[size_++] = position;
  }

  // For a group that may have more candidates than are listed: its sum over all but the shown ones,
  // and how far that may be off, as a part of itself.
  void set_sum(u32 code, double sum, double error) {
    rest_[code] = sum;
    total_error_ = std::max(total_error_, error);
  }

  // The last `shown` are on the screen. Returns whether it has written `count` positions.
  //
  // Where a pick is in doubt, two shares nearly tie, as two products may. Then either pick will do,
  // if the totals are close enough. But equal scores can make shares tie on paper, and such a tie
  // must go by the rule. So that query is left for exact sums.
  bool rank(const Slice& at, Excluded excluded, size_t shown, size_t count) {
    shown_.take_last(shown, size_);
    Merged merged = merge(at, excluded, count, total_error_);
    if (merged == Merged::in_doubt && total_error_ <= tuning::close_enough && !has_equal_scores())
      merged = merge(at, excluded, count, 0);
    if (merged != Merged::complete) return false;
    for (size_t i = 0; i < count; ++i) at.out[i] = positions_[static_cast<size_t>(at.out[i])];
    return true;
  }

 private:
  Merged merge(const Slice& at, Excluded excluded, size_t count, double total_error) {
    const Codes codes{rest_.size(), codes_.data(), &catalogue_.groups()};
    const Scores scores{scores_.data(), codes, catalogue_.curves()};
    scores.calibrate(0, size_, probs_.reserve(size_));
    Query query{probs_.data(), codes,     size_, count + shown_.positions().size(),
                call_.steps,   call_.plan};
    query.draws = call_.draws(at.number);
    query.excluded = excluded;
    query.shortlisted = positions_.data();
    query.scores = &scores;
    if (call_.boosts) query.boosts = call_.boosts->draw(codes, query.draws, boosts_);
    sort_.run(query, sorted_);
    shown_.take_out(query, sorted_);
    query.k = count;
    for (List& list : sorted_.groups) {
      list.keep(count);
      list.count = list.size();
      if (rest_[list.code] > 0) list.total = rest_[list.code];
    }
    if (sorted_.size() < count) return Merged::ran_out;  // the order of the zeros takes them all
    shown_.each(query, [&](u32 code, double p) {
      if (rest_[code] > 0) sorted_.groups[sorted_.find(code)].total += p;
    });
    if (call_.plan.traits().shown == OnScreen::count_in_shares) shown_.start_shares(query, sorted_);
    sorted_.total_error = total_error;
    listed_.clear();
    for (const List& list : sorted_.groups)
      listed_.insert(listed_.end(), sorted_.index + list.begin, sorted_.index + list.end);
    return merger_.run(call_, query, sorted_, at.out, count);
  }

  // Among those that the merge was given.
  bool has_equal_scores() {
    for (u32& item : listed_) item = as_key(scores_[item & ~last_at_hand]);
    std::sort(listed_.begin(), listed_.end());
    return std::adjacent_find(listed_.begin(), listed_.end()) != listed_.end();
  }

  const Call& call_;
  const Catalogue& catalogue_;
  Buffer<float> scores_;
  Buffer<u32> codes_, positions_;
  size_t size_ = 0;
  std::vector<double> rest_;  // for each code; 0 if the list holds the whole group
  double total_error_ = 0;

  Buffer<double> probs_, boosts_;
  std::vector<u32> listed_;
  Shown shown_;
  GroupSort sort_;
  SortedGroups sorted_;
  Merger merger_;
};

}  // namespace eorank::detail
