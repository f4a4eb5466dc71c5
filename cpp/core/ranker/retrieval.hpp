// Ranks what a search has retrieved, fairly over a catalogue that is never read whole.
//
// With R the retrieved and the shown items, S the sample, and w a group's size over its sample's, a
// group's total is the sum of p over R, plus w times that over the rest of S. Every item outside R
// is in S with a chance of 1 / w, so this is right on average. The candidates are R and S together.
//
// No step takes a time that grows with the catalogue.
#pragma once

#include "core/input/refusals.hpp"
#include "core/ranker/group_best.hpp"
#include "core/ranker/listed_items.hpp"
#include "core/ranker/served_lists.hpp"
#include "core/ranker/shortlist.hpp"

namespace eorank::detail {

// One thread's scratch memory.
class Retrieval {
 public:
  // The call is for the whole catalogue.
  Retrieval(const Ranker& ranker, const Serving& asked, const Call& call, const Subsets& retrieved)
      : ranker_(ranker),
        sample_(ranker.sample()),
        asked_(asked),
        call_(call),
        retrieved_(retrieved),
        shortlist_(call, ranker.catalogue()) {
    if (!call.scored_by) return;
    product_.emplace(*ranker.factors());
    sample_product_.emplace(sample_.factors());
  }

  // Returns the length of the list.
  size_t serve(size_t query, ServedLists& lists) {
    Slice at = call_.slice(query);
    at.out = ranked_.reserve(call_.options.k + 1);
    gather(at);
    score(query);
    size_t count = all;
    try {
      if (sifts()) count = rank(at, true);
      if (count == all) count = rank(at, false);
    } catch (const SawBadProbability&) {
      refuse(query);
    }
    if (count == all)
      throw std::invalid_argument("the scores changed during the call; pass a copy");
    call_.scored_by ? lists.serve(call_, at, nullptr, &ranker_.order(), at.out, count, &excluded_)
                    : serve_scored(query, lists, at.out, count);
    return count;
  }

 private:
  static constexpr u32 is_excluded = Places::absent - 1;
  static constexpr size_t has_no_score = all;

  // A member of R.
  struct Known {
    u32 item, code;
    size_t source;  // of its score: a place in the query's items, or past those, in the sample
    double score;
  };

  // Lists R, with the shown items first, and hides from the sample all that it must not count.
  void gather(const Slice& at) {
    const size_t n = ranker_.size(), query = at.number;
    const Subsets::Span excluded = call_.exclude.of(query), shown = call_.shown.of(query),
                        found = retrieved_.of(query);
    const std::uint8_t* const mask = call_.mask(at);
    hidden_.assign(sample_.size() / 64 + 1, 0);
    for (size_t i = 0; mask && i < sample_.size(); ++i)
      hidden_[i / 64] |= u64{mask[sample_.items()[i]] != 0} << i % 64;
    places_.begin(excluded.size() + shown.size() + found.size());
    known_.clear();
    excluded_.clear();
    has_places_ = false;
    for (const i64 index : excluded) {
      const auto item = static_cast<size_t>(index);
      if (item > n) call_.exclude.refuse_range(query, index, 0, n);
      if (item == n || std::exchange(places_.of(item), is_excluded) == is_excluded) continue;
      hide(item);
      if (!mask || !mask[item]) excluded_.push_back(static_cast<u32>(item));
    }
    for (const i64 index : shown) {
      const auto item = static_cast<size_t>(index);
      if (item > n) call_.shown.refuse_range(query, index, 0, n);
      if (item == n) continue;
      const bool is_out = places_.at(item) == is_excluded || (mask && mask[item]);
      if (is_out || places_.at(item) != Places::absent)
        call_.shown.refuse_shown(query, index, is_out);
      const u32 sampled = sample_.find(item);
      add_known(item, sampled == Places::absent ? has_no_score : found.size() + sampled);
    }
    shown_ = known_.size();
    for (size_t i = 0; i < found.size(); ++i) {
      const size_t item = checked_item(retrieved_, query, found.first[i], n);
      if (item == n || (mask && mask[item])) continue;
      const u32 place = places_.at(item);
      if (place == Places::absent) add_known(item, i);
      if (place < shown_) known_[place].source = std::min(known_[place].source, i);
    }
  }

  void hide(size_t item) {
    if (const u32 at = sample_.find(item); at != Places::absent)
      hidden_[at / 64] |= u64{1} << at % 64;
  }

  void add_known(size_t item, size_t source) {
    EORANK_PREFETCH(ranker_.codes() + item);
    EORANK_PREFETCH(ranker_.order().slots() + item);
    places_.of(item) = static_cast<u32>(known_.size());
    known_.push_back({static_cast<u32>(item), 0, source, 0});
    hide(item);
  }

  // Where the scores of a query's items start among the caller's.
  size_t first_score(size_t query) const {
    const Subsets::Span found = retrieved_.of(query);
    return asked_.items->offsets ? static_cast<size_t>(found.first - asked_.items->indices)
                                 : query * found.size();
  }

  void score(size_t query) {
    for (Known& known : known_) known.code = ranker_.codes()[known.item];
    if (call_.scored_by) {
      u32* const slots = keys_.reserve(known_.size() + 1);
      for (size_t i = 0; i < known_.size(); ++i) slots[i] = ranker_.order().slots()[known_[i].item];
      product_->take(call_.probs, query);
      const Probs scores = product_->scores(slots, known_.size());
      for (size_t i = 0; i < known_.size(); ++i) known_[i].score = scores[i];
      sample_product_->take(call_.probs, query);
      sample_scores_ = sample_product_->scores(sample_.slots(), sample_.size());
      return;
    }
    const size_t found = retrieved_.of(query).size(), first = first_score(query);
    sample_scores_ = asked_.sample_scores + query * sample_.size();
    for (Known& known : known_) {
      if (counts(known))
        known.score = known.source < found ? call_.probs[first + known.source]
                                           : sample_scores_[known.source - found];
    }
  }

  // A shown item that nobody has scored does not.
  bool counts(const Known& known) const { return call_.scored_by || known.source != has_no_score; }

  // Whether the sample's scores can be summed roughly, so that only its best need their exact p.
  bool sifts() const {
    return ranker_.rough_curves() && sample_scores_.is_float &&
           call_.plan.sifts_sample({sample_.size(), call_.options.k, ranker_.groups()}) &&
           largest_of(sample_scores_, sample_.size()) < RoughScale::largest_key;
  }

  // Returns the length of the list, or `all` if rough sums have not settled it.
  size_t rank(const Slice& at, bool roughly) {
    shortlist_.begin(known_.size() + sample_.size() + 1);
    u32* const items = items_.reserve(known_.size() + sample_.size() + packed_padding);
    size_t size = 0;
    for (const Known& known : known_) {
      if (counts(known)) items[size++] = known.item;
    }
    const size_t shown = size - (known_.size() - shown_);
    weights_.resize(ranker_.groups());
    for (u32 code = 0; code < ranker_.groups(); ++code) {
      weights_[code] = sample_.weight(code);
      if (weights_[code] > 1) shortlist_.estimate(code, 0, 0);
    }
    note(roughly ? Path::sifted_sample : Path::no_selection);
    if (roughly && !sift(at, items, size)) return all;
    for (size_t i = 0; !roughly && i < sample_.size(); ++i) {
      items[size] = sample_.items()[i];
      size += !has_bit(hidden_.data(), i);
    }
    size == 0 || size > max_packed ? std::sort(items, items + size)
                                   : kernels().sort_packed(items, size, items);
    for (const u32* item = items; item != items + size; ++item) {
      if (const u32 place = places_.at(*item); place < shown_) {
        shortlist_.add_shown(known_[place].score, known_[place].code, *item);
      } else if (place != Places::absent) {
        shortlist_.add(known_[place].score, known_[place].code, *item, 1);
      } else {
        const u32 sampled = sample_.find(*item), code = sample_.codes()[sampled];
        shortlist_.add(sample_scores_[sampled], code, *item, weights_[code]);
      }
    }
    const size_t count = std::min(call_.options.k, size - shown);
    return shortlist_.rank(
               at, [&](u32 item) { return place_of(at, item); }, count, !roughly)
               ? count
               : all;
  }

  // Adds each group's best k of the sample to the items. Returns whether its sums can be relied on.
  bool sift(const Slice& at, u32* items, size_t& size) {
    const size_t m = sample_.size(), k = Shortlist::depth(call_.options.k);
    const RoughCurves& curves = *ranker_.rough_curves();
    float* const scores = sifted_.reserve(m + 2 * item_step);
    std::fill_n(std::copy_n(static_cast<const float*>(sample_scores_.data), m, scores),
                2 * item_step, 0);
    for (size_t first = 0; first < m; first += tuning::longest_chunk)
      kernels().hide_scores(scores + first, std::min(tuning::longest_chunk, m - first),
                            &hidden_[first / 64]);
    const RandomDraws draws = call_.draws(at.number);
    const auto tie_key = [&](u32 sampled) {
      return draws.key(place_of(at, sample_.items()[sampled]));
    };
    const GroupBest::Rules rules{k, draws.shuffled(), tie_key, keys_};
    best_.begin();
    for (u32 code = 0; code < ranker_.groups(); ++code) {
      best_.begin_group(code, k);
      for (size_t first = sample_.order().start(code), end = sample_.order().start(code + 1);
           first < end; first += tuning::longest_chunk) {
        best_.add(scores + first, std::min(tuning::longest_chunk, end - first), first,
                  &curves.curves()[code], ranker_.catalogue().curves().of[code]->falls, rules);
      }
      best_.end_group(rules);
      const GroupBest::Met& group = best_.met().back();
      for (size_t i = best_.group_begin(); i < group.end; ++i)
        items[size++] = sample_.items()[best_.kept()[i].slot];
      if (group.end - best_.group_begin() < k) continue;  // all are listed
      const double sum = group.sum.value(),
                   error = curves.checked_error(code, sum, sample_.order().size_of(code));
      if (!(error <= call_.plan.most_total_error())) return false;
      shortlist_.estimate(code, std::exchange(weights_[code], 0) * sum, error);
    }
    return true;
  }

  // Only ties ask for it.
  u32 place_of(const Slice& at, u32 item) {
    const bool is_masked = call_.mask(at);
    if (!std::exchange(has_places_, true))
      is_masked ? exclusions_.find(call_, at) : std::sort(excluded_.begin(), excluded_.end());
    if (is_masked) return exclusions_.view().place(item);
    return item - static_cast<u32>(std::lower_bound(excluded_.begin(), excluded_.end(), item) -
                                   excluded_.begin());
  }

  // Only the caller can score an item, so the pool to explore is what the caller has scored.
  void serve_scored(size_t query, ServedLists& lists, i64* ranked, size_t count) {
    const size_t most = known_.size() + sample_.size() + 1;
    u32 *const items = items_.reserve(2 * most), *const codes = items + most;
    double *const scores = scored_.reserve(2 * most), *const weights = scores + most;
    size_t size = 0;
    const auto add = [&](u32 item, u32 code, double score, double weight) {
      items[size] = item;
      codes[size] = code;
      scores[size] = score;
      weights[size++] = weight;
    };
    for (size_t i = shown_; i < known_.size(); ++i)
      add(known_[i].item, known_[i].code, known_[i].score, 1);
    const auto add_sampled = [&](size_t i) {
      add(sample_.items()[i], sample_.codes()[i], sample_scores_[i],
          sample_.weight(sample_.codes()[i]));
      hidden_[i / 64] |= u64{1} << i % 64;
    };
    for (size_t i = 0; i < count; ++i) {
      const auto item = static_cast<size_t>(ranked[i]);
      const u32 place = places_.at(item);
      ranked[i] = static_cast<i64>(place == Places::absent ? size : place - shown_);
      if (place == Places::absent) add_sampled(sample_.find(item));
    }
    // Unless it explores, it only needs to know whether there is one more.
    const size_t wanted = lists.explores(query) ? most : count + 1;
    for (size_t i = 0; i < sample_.size() && size < wanted; ++i) {
      if (!has_bit(hidden_.data(), i)) add_sampled(i);
    }
    const auto has_more_than = [=](size_t listed) { return size > listed; };
    const auto add_none = [](std::vector<u32>&) -> const std::uint8_t* { return nullptr; };
    lists.serve(query, {size, codes, items, scores, nullptr, has_more_than, add_none, weights},
                ranked, count);
  }

  // Names the first bad score.
  void refuse(size_t query) const {
    const size_t found = retrieved_.of(query).size(), row = query * ranker_.size();
    const auto check_sampled = [&](size_t i) {
      const size_t position =
          call_.scored_by ? row + sample_.items()[i] : query * sample_.size() + i;
      try {
        check_value(call_, sample_scores_[i], position, sample_.codes()[i]);
      } catch (const std::invalid_argument& error) {
        if (call_.scored_by) throw;
        throw InvalidSampleScore(position, sample_scores_[i], error.what());
      }
    };
    for (const Known& known : known_) {
      if (call_.scored_by || known.source < found) {
        check_value(call_, known.score,
                    call_.scored_by ? row + known.item : first_score(query) + known.source,
                    known.code);
      } else if (counts(known)) {
        check_sampled(known.source - found);
      }
    }
    for (size_t i = 0; i < sample_.size(); ++i) {
      if (!has_bit(hidden_.data(), i)) check_sampled(i);
    }
  }

  const Ranker& ranker_;
  const ItemSample& sample_;
  const Serving& asked_;
  const Call& call_;
  const Subsets& retrieved_;

  std::vector<Known> known_;
  size_t shown_ = 0;         // how many of those
  Places places_;            // among those, or `is_excluded`
  std::vector<u64> hidden_;  // a bit for each of the sample
  Probs sample_scores_ = static_cast<const float*>(nullptr);
  std::vector<double> weights_;  // for each code: of a sampled item that is listed

  std::optional<UserProduct> product_, sample_product_;
  GroupBest best_;
  Shortlist shortlist_;
  Buffer<float> sifted_;
  Buffer<double> scored_;
  Buffer<u32> keys_, items_;
  Buffer<i64> ranked_;
  bool has_places_ = false;    // whether one of the next two is ready
  std::vector<u32> excluded_;  // listed, and not masked; ready once it is sorted
  Exclusions exclusions_;
};

}  // namespace eorank::detail
