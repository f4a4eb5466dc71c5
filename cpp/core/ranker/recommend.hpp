// Ranks a catalogue for users, by the products of their factors with the items'.
//
// Users are taken a block at a time, since reading and transposing the items costs as much as
// multiplying them with a dozen users. A block is scanned (scan.hpp), or on the general path, its
// scores are written out and ranked as any others. With many users, each thread takes whole blocks.
// With few, the threads share the items of each block, and then its users.
#pragma once

#include "core/batch/schedule.hpp"
#include "core/input/refusals.hpp"
#include "core/ranker/scan.hpp"

namespace eorank::detail {

class Recommender {
 public:
  // The call's `probs` are the users' factors.
  Recommender(const Call& call, const Ranker& ranker, Done done)
      : call_(call),
        factors_(*ranker.factors()),
        done_(done),
        n_(call.layout.n),
        by_panels_(Plan::multiplies_panels(call.layout.queries)),
        scans_(scans(call, ranker)),
        scanned_{call, ranker, scans_ && call.slots ? arrange() : ranker.order(),
                 rows_.empty() ? nullptr : rows_.data()},
        stride_(Users::padded(Product::rounded(n_), factors_.real_bytes())) {}

  void run() {
    const size_t users = call_.layout.queries;
    if (users == 0 || n_ == 0) return;
    const unsigned team_size =
        threads_for(tuning::scoring_work(users, n_, factors_.dimensions()), call_.options.threads);
    Team team(team_size);
    const Threads threads(team, team_size);
    const size_t chunks = (n_ - 1) / Product::chunk_length(factors_) + 1;
    const Plan::Blocks blocks = Plan::blocks(users, bytes_for_each_user(), chunks, threads);
    workers_.resize(threads);
    const auto take = [&](size_t block, unsigned worker, Threads within) {
      const size_t first = part_start(users, blocks.count, block);
      rank_block(first, part_start(users, blocks.count, block + 1) - first, blocks.parts, worker,
                 within);
    };
    if (blocks.parts == 1)
      return parallel_for(threads, blocks.count,
                          [&](size_t block, unsigned worker) { take(block, worker, {}); });
    note(Turn::block_in_parts);
    for (size_t block = 0; block < blocks.count; ++block) take(block, 0, threads);
  }

 private:
  // One thread's scratch memory.
  struct alignas(64) Worker {
    explicit Worker(const Recommender& of)
        : users(of.factors_), hidden(of.scanned_), product(of.factors_, of.by_panels_) {
      if (of.scans_) scan.emplace(of.scanned_, of.by_panels_);
    }

    // Of the block that it leads.
    Users users;
    HiddenSlots hidden;
    std::vector<GroupBest> best;  // for each part, one for each user
    Buffer<char> block_scores;

    Product product;
    std::optional<Scan> scan;
    Buffer<char> row;                    // for a user whom the scan has left
    std::unique_ptr<Pipeline> pipeline;  // made when it is first needed
  };

  static bool scans(const Call& call, const Ranker& ranker) {
    const bool can_sum = ranker.rough_curves() || (call.boosts && !call.plan.uses(Feature::sums));
    return ranker.factors()->is_float() && ranker.sifts_scores() && can_sum &&
           call.plan.scans_factors(
               {call.layout.n, std::min(call.options.k, call.layout.n), ranker.groups()});
  }

  // For candidates that are only some of the items.
  const GroupOrder& arrange() {
    order_.emplace(static_cast<const u32*>(call_.labels.data), n_, factors_.order().groups());
    rows_.resize(n_);
    for (size_t slot = 0; slot < n_; ++slot) rows_[slot] = call_.slots[order_->items()[slot]];
    return *order_;
  }

  Worker& worker(unsigned number) {
    if (!workers_[number]) workers_[number] = std::make_unique<Worker>(*this);
    return *workers_[number];
  }

  size_t bytes_for_each_user() const {
    if (!scans_) return factors_.row_bytes() + n_ * factors_.real_bytes();
    const size_t kept = factors_.order().groups() *
                        (sizeof(GroupBest::Met) + 2 * call_.options.k * sizeof(GroupBest::Kept));
    return factors_.row_bytes() + kept + (call_.leaves_some_out() ? n_ / 8 : 0);
  }

  // The worker `leader` holds the block. The threads are that worker and those after it.
  void rank_block(size_t first, size_t count, size_t parts, unsigned leader, Threads threads) {
    Worker& block = worker(leader);
    block.users.take(call_.probs + first * factors_.dimensions(), count);
    const size_t length = Product::chunk_length(factors_), chunks = (n_ - 1) / length + 1;
    const auto in_parts = [&](auto read) {
      parallel_for(threads, parts, [&](size_t part, unsigned helper) {
        read(worker(leader + helper), part, part_start(chunks, parts, part) * length,
             std::min(n_, part_start(chunks, parts, part + 1) * length));
      });
    };
    if (scans_) {
      note(Path::factor_scan, count);
      block.hidden.find(first, count);
      block.best.resize(std::max(block.best.size(), parts * count));
      in_parts([&](Worker& self, size_t part, size_t begin, size_t end) {
        self.scan->read(block.users, first, block.hidden, begin, end, &block.best[part * count]);
      });
    } else {
      void* const scores = block.block_scores.reserve(count * stride_ * factors_.real_bytes());
      in_parts([&](Worker& self, size_t, size_t begin, size_t end) {
        self.product.write(block.users.rows(0, count), slots(), begin, end, {scores, stride_});
      });
    }
    parallel_for(threads, count, [&](size_t user, unsigned helper) {
      Worker& self = worker(leader + helper);
      const Slice at = call_.slice(first + user);
      const Threads alone = count == 1 ? threads.for_candidates(n_) : Threads{};
      done_(at, scans_
                    ? rank_scanned(self, at, block, user, parts, alone)
                    : rank_row(self, at, factors_.typed(block.block_scores.data()) + user * stride_,
                               alone));
    });
  }

  size_t rank_scanned(Worker& self, const Slice& at, const Worker& block, size_t user, size_t parts,
                      Threads threads) {
    const size_t count =
        self.scan->rank(at, block.users, user, &block.best[user], parts, block.users.count());
    if (count != all) return count;
    note(Turn::scan_left);
    void* const row = self.row.reserve(stride_ * factors_.real_bytes());
    Product(factors_, false).write(block.users.rows(user, 1), slots(), 0, n_, {row, 0});
    return rank_row(self, at, factors_.typed(row), threads);
  }

  size_t rank_row(Worker& self, const Slice& at, Probs scores, Threads threads) {
    if (!self.pipeline) self.pipeline = std::make_unique<Pipeline>(call_);
    try {
      return self.pipeline->rank(at, scores, threads);
    } catch (const SawBadProbability&) {
      refuse_first_bad(call_, at, scores);
      refuse_changed_exclude();
    }
  }

  // Of each candidate, among the factors.
  const u32* slots() const { return call_.slots ? call_.slots : factors_.order().slots(); }

  const Call& call_;
  const Factors& factors_;
  Done done_;
  size_t n_;
  bool by_panels_;
  bool scans_;
  std::optional<GroupOrder> order_;
  std::vector<u32> rows_;  // for each of its slots, one of the factors'
  Scanned scanned_;
  size_t stride_;  // of rows of scores
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace eorank::detail
