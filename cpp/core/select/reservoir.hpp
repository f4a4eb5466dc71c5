// The reservoir, which collects the candidates that reach their groups' floors.
//
// When the survivors (survivors.hpp) are too many, they are sorted, each group is cut back to its
// quota, and its floor rises to the worst that it keeps. So whatever the floors were at first, each
// group ends with its very best.
#pragma once

#include <memory>
#include <vector>

#include "core/select/quotas.hpp"

#include "core/select/survivors.hpp"
#include "core/sort/sort.hpp"

namespace eorank::detail {

class alignas(64) Reservoir {
 public:
  // What a candidate must have to survive.
  struct Entry {
    Floors floors;
    double least = 0;      // no lower p does, in any group
    u64 least_tie = 0;     // unless 0, some who tie with a bar do so by a key of at least this
    bool is_tied = false;  // whether many tie with a bar, which floats may not tell from a higher p
  };

  void begin(const Source& source, const Quotas& quotas) {
    source_ = &source;
    quotas_ = &quotas;
    entry_ = {{quotas.floors.data(), source.query.codes.count, quotas.least_floor},
              lowest_reaching(quotas.least_floor)};
    bars_.assign(1, {source.query.steps == StepKind::relevance, 0, false});
    keeps_quotas_ = false;
    const size_t limit = tuning::reservoir_room * quotas.sum + shrunk(tuning::least_reservoir);
    survivors_.begin(limit, std::min(limit + block_size, source.query.n + 1));
  }

  const Entry& entry() const { return entry_; }
  size_t size() const { return survivors_.size(); }
  // How many of a group's best are kept, if that many reach its floor.
  size_t kept_of(const Contender& group) const {
    return keeps_quotas_ ? group.quota : source_->query.k;
  }

  // For so many more. There is always room for a block.
  void make_room(size_t more) { survivors_.make_room(more); }

  // Calls each(offer), which calls offer(p, code, place) in input order for candidates that reach
  // their floors. Keeps those that also clear their bars.
  template <class Each>
  EORANK_INLINE void add(Each each) {
    const u32* const contender_of = quotas_->contender_of.data();
    const u32* const gathered_from = source_->query.positions;
    const Bar* const bars = bars_.data();
    const u32 bar_bits = bar_mask();
    double* const probs = survivors_.values();
    u32 *const lists = survivors_.codes(), *const positions = survivors_.positions();
    size_t size = survivors_.size();
    each([&](double p, u32 code, size_t at) EORANK_INLINE_LAMBDA {
      const u64 key = key_of(p);
      const u32 list = contender_of[code], position = position_in(gathered_from, at);
      const Bar& bar = bars[list & bar_bits];
      if (EORANK_UNLIKELY(key <= bar.key) && (bar.by_key || !clears(key, bar, position))) return;
      probs[size] = bit_cast<double>(key);
      lists[size] = list;
      positions[size++] = position;
    });
    survivors_.resize(size);
  }
  bool reaches_bar(double p, u32 code) const {
    return key_of(p) >= bars_[quotas_->contender_of[code] & bar_mask()].key;
  }

  // For a candidate whose key may reach `least_tie`.
  void add_if_tied(double p, u32 code, size_t at) {
    const u32 list = quotas_->contender_of[code];
    if (bars_[list].by_key && quotas_->contenders[list].code == code &&
        clears(key_of(p), bars_[list], position_of(at))) {
      push(bit_cast<double>(key_of(p)), list, at);
    }
  }
  void add_zero(size_t at) { push(0, 0, at); }
  void drop_from(size_t size) { survivors_.resize(size); }

  EORANK_INLINE bool cut_if_full() {
    if (!survivors_.is_full()) return false;
    cut();
    return true;
  }

  // In place of blocks: takes each group's best from the score pass, and gives them their exact p.
  // Returns whether there is room for them, which there is not if many scores are equal.
  template <class Statistics>
  bool take(const Statistics& statistics) {
    u32 *const lists = survivors_.codes(), *const positions = survivors_.positions();
    const size_t room = std::min(survivors_.limit(), source_->query.n);
    size_t size = 0;
    keeps_quotas_ = true;  // past those, close values may be missing
    for (u32 list = 0; list < quotas_->contenders.size(); ++list) {
      const u32 code = quotas_->contenders[list].code;
      const size_t found =
          statistics.find(code, entry_.floors.of[code], positions + size, room - size);
      if (found > room - size) return false;
      std::fill_n(lists + size, found, list);
      size += found;
    }
    double* const probs = survivors_.values();
    source_->query.scores->calibrate_each(positions, size, probs);
    survivors_.resize(size);
    survivors_.keep_if([=](size_t i) { return probs[i] != 0; });
    return true;
  }

  // Takes in the survivors of a later part of the input.
  void absorb(const Reservoir& later) {
    note(Turn::filter_in_threads);
    survivors_.append(later.survivors_);
    keeps_quotas_ |= later.keeps_quotas_;
  }

  // Sorts the survivors and keeps each list's best. A list's code is its contender's number.
  void end(GroupSort& sort, SortedGroups& sorted) {
    if (survivors_.size() == 0) return sorted.reset(0, 0);
    const Codes lists{std::max<size_t>(1, quotas_->contenders.size()), nullptr, nullptr};
    sort.run<false>(survivors_.as_query(source_->query, lists), sorted);
    if (sorted.groups.size() > quotas_->contenders.size()) throw SawBadProbability{};  // changed
    for (List& list : sorted.groups) list.keep(kept_of(quotas_->contenders[list.code]));
  }

 private:
  // A list's exact floor. Many doubles round to one float, and equal ones go by their `tie`. With
  // `by_key`, those are so many that they come through `add_if_tied` alone.
  struct Bar {
    u64 key, tie;
    bool by_key;
  };

  static u64 key_of(double p) { return bit_cast<u64>(p) & ~sign_bit; }

  // No p below this reaches the floor as a float.
  double lowest_reaching(float floor) const {
    if (floor == 0 || source_->query.probs.is_float) return floor;
    return std::max(floor * (1 - 0x1p-22) - 2 * lift, std::numeric_limits<double>::denorm_min());
  }

  u32 bar_mask() const { return bars_.size() > 1 ? ~u32{0} : 0; }

  static u32 position_in(const u32* gathered_from, size_t at) {
    return gathered_from ? gathered_from[at] : static_cast<u32>(at);
  }
  u32 position_of(size_t at) const { return position_in(source_->query.positions, at); }
  void push(double p, u32 list, size_t at) {
    survivors_.make_room(1);
    survivors_.push(p, list, position_of(at));
  }

  // For a key that is not above its group's bar.
  EORANK_INLINE bool clears(u64 key, Bar bar, u32 position) const {
    const Query& query = source_->query;
    return key == bar.key &&
           ((!query.scores && !query.draws.shuffled()) || tie_of(position) >= bar.tie);
  }

  u64 tie_of(u32 position) const {
    const Scores* const scores = source_->query.scores;
    return scores ? scores->key(position, scores->falls_at(position))
                  : source_->query.tie_key(position);
  }

  EORANK_NOINLINE void cut() {
    note(Turn::reservoir_cut);
    if (!scratch_) scratch_ = std::make_unique<std::pair<GroupSort, SortedGroups>>();
    SortedGroups& sorted = scratch_->second;
    keeps_quotas_ = true;
    end(scratch_->first, sorted);
    bars_.resize(quotas_->contenders.size() + 1, Bar(bars_[0]));
    const size_t codes = source_->query.codes.count;
    float* const floors = raised_.reserve(std::max(codes, shortest_table));
    if (entry_.floors.of != floors) std::copy_n(entry_.floors.of, codes, floors);
    survivors_.resize(0);
    survivors_.make_room(survivors_.limit() + block_size);
    for (const List& list : sorted.groups) {
      for (u32 slot = list.begin; slot < list.end; ++slot)
        survivors_.push(bit_cast<double>(sorted.keys[slot]), list.code, sorted.index[slot]);
      // A quota of 0 has a list only if the input has changed.
      if (list.size() >= std::max<u32>(1, quotas_->contenders[list.code].quota))
        raise_bar(sorted, list);
    }

    entry_.floors = {floors, codes, Quotas::unreached};
    entry_.least = Quotas::unreached;
    u64 least_tie = ~u64{0};
    for (size_t list = 0; list < quotas_->contenders.size(); ++list) {
      const Bar bar = bars_[list];
      const float floor = floors[quotas_->contenders[list].code];
      entry_.floors.least = std::min(entry_.floors.least, floor);
      entry_.least = std::min(entry_.least, source_->query.probs.is_float
                                                ? floor
                                                : std::max(lowest_reaching(floor),
                                                           bit_cast<double>(bar.key + bar.by_key)));
      if (bar.by_key) least_tie = std::min(least_tie, bar.tie);
    }
    if (least_tie != ~u64{0}) {
      entry_.least_tie = least_tie;
      note(Turn::ties_by_key);
    }
  }

  // To the last of a list that has its quota.
  void raise_bar(const SortedGroups& sorted, const List& list) {
    const Query& query = source_->query;
    const bool in_order = !query.draws.shuffled(), later_tie_loses = in_order && !query.scores;
    const u64 key = sorted.keys[list.end - 1], tie = tie_of(sorted.index[list.end - 1]);
    const double worst = bit_cast<double>(key);
    // What follows the last may be unsorted, which matters only to the time.
    const bool is_tied =
        list.count > 4 * list.size() &&
        static_cast<float>(bit_cast<double>(sorted.keys[list.end])) == static_cast<float>(worst);
    Bar& bar = bars_[list.code];
    const bool by_key =
        !in_order && !query.scores &&
        ((bar.by_key && bar.key == key) ||
         (is_tied && key == sorted.keys[list.end] && tie >= tuning::least_rare_tie));
    bar = {key + later_tie_loses, tie + in_order, by_key};
    entry_.is_tied |= is_tied;
    // A double that rounds to the same float as the worst may still be better.
    const bool strict = (later_tie_loses || by_key) && (query.probs.is_float || worst == 1);
    float& floor = raised_[quotas_->contenders[list.code].code];
    floor = std::max(floor, bit_cast<float>(bit_cast<u32>(static_cast<float>(worst)) + strict));
  }

  const Source* source_ = nullptr;
  const Quotas* quotas_ = nullptr;
  Entry entry_{};
  Buffer<float> raised_;   // the floors, once they have risen above the quotas' own
  std::vector<Bar> bars_;  // one for all contenders, until a cut gives each its own

  bool keeps_quotas_ = false;  // or else it has all that reach the floors
  Survivors survivors_;        // whose codes are their contenders' numbers
  std::unique_ptr<std::pair<GroupSort, SortedGroups>> scratch_;  // which most queries never need
};

}  // namespace eorank::detail
