// One call on a Ranker, from start to end. Its pool is the whole catalogue, some listed items, or
// the whole catalogue as a search and a sample show it.
#pragma once

#include "core/ranker/retrieval.hpp"

namespace eorank::detail {

class Server {
 public:
  Server(const Ranker& ranker, const Serving& asked, size_t places, const Served& out)
      : ranker_(ranker),
        asked_(asked),
        places_(places),
        out_(out),
        exploration_(ranker.parts().explore, asked.whole.options),
        queries_(asked.whole.layout.queries) {
    if (const std::optional<Subset>& items = asked.items; items && items->offsets) {
      offsets_.assign(items->offsets, items->offsets + queries_ + 1);  // which cannot change
      if (items->count == 0) std::fill(offsets_.begin(), offsets_.end(), 0);
      asked_.items->offsets = offsets_.data();
    }
    asked_.whole.layout.is_padded = true;
    asked_.whole.options.k = std::min(places, longest_list(ranker, asked_));
    if (!out.totals) return;
    std::fill_n(out.totals, queries_ * ranker.groups(), 0);
    asked_.whole.sums = {out.totals, ranker.groups()};
  }

  // Returns the length of the last list.
  size_t run() {
    const Request& whole = asked_.whole;
    if (whole.scored_by)
      check_finite("user_factors", whole.probs, 0, queries_, ranker_.factors()->dimensions());
    if (!asked_.items) return rank_and_serve(whole, nullptr, &ranker_.order());
    const Call call(whole);
    if (asked_.is_sampled) return serve_retrieved(call);
    const ListedItems listed(ranker_, asked_, call);
    // A product is named by its user and its item.
    try {
      return rank_and_serve(listed.request(), listed.items(), nullptr);
    } catch (const InvalidScore& error) {
      if (whole.scored_by) check_value(call, error.value, listed.in_whole(error.position), 0);
      throw;
    } catch (const InvalidProbability& error) {
      if (whole.scored_by) check_value(call, error.value, listed.in_whole(error.position), 0);
      throw;
    }
  }

 private:
  size_t rank_and_serve(const Request& request, const u32* items, const GroupOrder* order) {
    const bool is_ragged = request.layout.kind == Layout::ragged;
    const size_t k = std::min(request.options.k, request.layout.n);
    const bool is_in_place = !is_ragged && k == places_;
    std::vector<i64> offsets(is_ragged ? queries_ + 1 : 0);
    Buffer<i64> room;
    const Output output{is_in_place ? out_.items : room.reserve(queries_ * k + 1), queries_ * k,
                        offsets.data()};
    const size_t written = rank(request, output);
    const bool is_served =
        is_in_place && !items && !ServedLists::has_details(out_);  // unless it explores
    if (is_served && (!exploration_.is_on() || (queries_ == 1 && !exploration_.explores(0))))
      return written;

    const Call call(request, output);
    return each_query(k + ranker_.groups(), [&] {
      return [&](size_t query, ServedLists& lists) {
        if (is_served && query + 1 < queries_ && !exploration_.explores(query)) return k;
        const Slice at = call.slice(query);
        i64* const end = is_ragged ? output.order + offsets[query + 1]
                                   : std::find(at.out, at.out + k, static_cast<i64>(at.size));
        for (i64* index = at.out; is_ragged && index != end; ++index) *index -= at.first_index;
        lists.serve(call, at, items ? items + at.labels : nullptr, order, at.out,
                    static_cast<size_t>(end - at.out));
        return static_cast<size_t>(end - at.out);
      };
    });
  }

  size_t serve_retrieved(const Call& call) {
    const Subsets retrieved(call.scored_by ? "retrieved" : "items", *asked_.items, call.layout, 0);
    return each_query(ranker_.sample().size(), [&] {
      return [retrieval = std::make_shared<Retrieval>(ranker_, asked_, call, retrieved)](
                 size_t query, ServedLists& lists) { return retrieval->serve(query, lists); };
    });
  }

  // Each thread makes a function of its own, which serves a query of so much work, and returns the
  // length of its list.
  template <class Make>
  size_t each_query(size_t work, Make make) {
    struct Worker {
      ServedLists lists;
      decltype(make()) serve;
    };
    const auto new_worker = [&] {
      return Worker{{ranker_, exploration_, asked_.whole.probs, places_, out_}, make()};
    };
    if (queries_ == 1) {
      Worker alone = new_worker();
      return alone.serve(0, alone.lists);
    }
    const unsigned team_size =
        threads_for(queries_ * work * tuning::serving_work, asked_.whole.options.threads);
    Team team(team_size);
    std::vector<std::unique_ptr<Worker>> workers(team_size);
    size_t last = 0;
    parallel_items({team, team_size}, queries_, [&](size_t query, unsigned number) {
      if (query % 64 == 63) checkpoint();
      if (!workers[number]) workers[number].reset(new Worker(new_worker()));
      const size_t count = workers[number]->serve(query, workers[number]->lists);
      if (query + 1 == queries_) last = count;
    });
    return last;
  }

  const Ranker& ranker_;
  Serving asked_;
  size_t places_;
  const Served& out_;
  const Exploration exploration_;
  size_t queries_;
  std::vector<i64> offsets_;
};

}  // namespace eorank::detail
