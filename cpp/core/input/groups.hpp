// Turns integer labels into codes 0, 1, ... that sort as the labels do.
//
// Labels in a narrow range are only shifted, so some codes may go unused. Others are numbered
// (labels.hpp). A short list keeps its codes. A long one keeps a byte for each if they are few, so
// that wide labels are read only once, or else shifts them again a block at a time. Once prepared,
// the groups are only read, so any number of queries and threads can share them.
#pragma once

#include "core/input/labels.hpp"
#include "core/runtime/buffer.hpp"
#include "core/runtime/parallel.hpp"

namespace eorank::detail {

EORANK_INLINE bool has_bit(const u64* bits, size_t i) { return bits && bits[i / 64] >> i % 64 & 1; }

struct Codes;

class PreparedGroups {
 public:
  // Keeps every code at hand.
  const PreparedGroups& hold(Labels labels, size_t n) {
    u32* const codes = words_.reserve(n);
    begin(labels);
    store_ = Store::words;
    if (!labels.data || n == 0) {
      std::fill_n(codes, n, 0);
      return *this;
    }
    // Small labels, which are the usual ones, are their own codes, and need only one pass.
    u64 highest = 0;
    in_pieces(0, n, [&](size_t from, size_t to) {
      highest = std::max(
          highest, kernels().shift_labels(labels + from, to - from, range_.low, codes + from));
    });
    if (highest < tuning::widest_range(0)) {
      range_.high += highest;
      if (highest >= tuning::few_codes && seems_sparse(n)) close_up(n);
      return *this;
    }
    const Window window = sample(n);
    (window.size > 0 && find_range(n, window)) ? shift_all(n) : number(n, window, {});
    return *this;
  }

  // Keeps as little as it can.
  const PreparedGroups& scan(Labels labels, size_t n, Threads threads = {}) {
    begin(labels);
    store_ = Store::nothing;
    if (!labels.data || n == 0) return *this;
    if (labels.width == 1 && find_range(n, {0, tuning::few_codes, 0})) return *this;
    const Window window = sample(n);
    if (labels.width == 1 && range_.high - range_.low < window.size) return *this;
    const bool in_bytes = window.size == 0 || window.seen <= byte_codes;
    if (!in_bytes && find_range(n, window)) return *this;
    store_ = Store::bytes;
    if (in_bytes && look_up(bytes_.reserve(n), n, window, threads)) return *this;
    bytes_.release();
    store_ = Store::words;
    words_.reserve(n);
    number(n, window, threads);
    return *this;
  }

  // For codes that are held, and will serve many queries.
  void prepare_for_many(size_t n) {
    if (distinct_.empty() && labels_.data && count() > MaskedTables::most_groups && n > 0 &&
        (tuning::may_be_sparse(count(), n) || seems_sparse(n)))
      close_up(n);
    if (count() > byte_codes || n <= max_packed) return;
    kernels().narrow_codes(words_.data(), n, bytes_.reserve(n));
    store_ = Store::both;
  }

  Codes codes() const;
  Labels labels() const { return labels_; }
  // What `read` reads.
  Labels stored() const {
    return store_ == Store::nothing ? labels_
           : store_ == Store::words ? Labels(words_.data())
                                    : Labels(bytes_.data());
  }
  // The codes, if there is a byte for each. They may be the caller's labels, which can change.
  const std::uint8_t* bytes() const {
    const bool are_codes = labels_.width == 1 && range_.low == (labels_.is_signed ? sign_bit : 0);
    return store_ == Store::words || (store_ == Store::nothing && !are_codes)
               ? nullptr
               : static_cast<const std::uint8_t*>(stored().data);
  }

  size_t count() const {
    return distinct_.empty() ? static_cast<size_t>(range_.high - range_.low) + 1 : distinct_.size();
  }

  i64 label(size_t code) const {
    if (!labels_.data) return 0;
    const u64 ordinal = distinct_.empty() ? range_.low + code : distinct_[code];
    return static_cast<i64>(labels_.is_signed ? ordinal ^ sign_bit : ordinal);
  }

  // Every code is below count(), even if another thread has changed the labels.
  void read(size_t begin, size_t n, u32* codes) const {
    const Labels from = stored();
    if (!from.data) return void(std::fill_n(codes, n, 0));
    kernels().label_codes(from + begin, n,
                          store_ == Store::nothing ? range_ : Range{0, count() - 1}, codes);
  }

 private:
  static constexpr size_t byte_codes = 256, most_samples = 256;
  enum class Store { nothing, bytes, words, both };

  // The ordinals that can be shifted: `size` from `low`, of which a sample reached the first
  // `seen`.
  struct Window {
    u64 low, size, seen;
  };

  void begin(Labels labels) {
    const u64 zero = labels.is_signed ? sign_bit : 0;
    labels_ = labels;
    range_ = {zero, zero};
    distinct_.clear();
  }

  // Whether a sample of the codes that are held has only a few different ones, or lacks the
  // highest.
  bool seems_sparse(size_t n) const {
    u64 seen = 0;
    u32 highest = 0;
    for (size_t i = 0; i < 16; ++i) {
      const u32 code = words_[static_cast<size_t>(u128{mix(i)} * n >> 64)];
      seen |= u64{1} << (code * 0x9e3779b9 >> 26);
      highest = std::max(highest, code);
    }
    return count_ones(seen) <= tuning::few_labels || count() > tuning::furthest_label(highest);
  }

  // Leaves a sample in `sample_`. The window is empty if its labels lie far apart.
  Window sample(size_t n) {
    const size_t count = std::min(n, std::clamp<size_t>(n / 1024, 16, most_samples));
    sample_.resize(count);
    size_t repeats = 0;
    for (size_t i = 0, stride = n / count; i < count; ++i) {
      const size_t at = i * stride + static_cast<size_t>(u128{mix(i)} * stride >> 64);
      kernels().label_ordinals(labels_ + at, 1, &sample_[i]);
      repeats += i > 0 && sample_[i] == sample_[i - 1];
    }
    const auto [least, greatest] = std::minmax_element(sample_.begin(), sample_.end());
    const u64 zero = labels_.is_signed ? sign_bit : 0, high = *greatest;
    const u64 low = *least - zero <= (high - *least) / 8 ? zero : *least;
    const u64 widest = tuning::widest_range(tuning::are_few(repeats, count) ? 0 : n);
    if (high - low >= widest) return {0, 0, 0};
    // Past their type's limit, labels would wrap round.
    const u64 last = zero + (~u64{0} >> (64 - 8 * labels_.width + labels_.is_signed));
    return {low, std::min<u64>({tuning::furthest_label(high - low), widest, last - low}) + 1,
            high - low + 1};
  }

  // Returns whether the range is no wider than the window.
  bool find_range(size_t n, Window window) {
    range_ = {~u64{0}, 0};
    in_pieces(0, n, [&](size_t from, size_t to) {
      const Range piece = kernels().label_range(labels_ + from, to - from);
      range_ = {std::min(range_.low, piece.low), std::max(range_.high, piece.high)};
    });
    return range_.high - range_.low < window.size;
  }

  void shift_all(size_t n) {
    in_pieces(0, n, [&](size_t from, size_t to) {
      kernels().label_codes(labels_ + from, to - from, range_, words_.data() + from);
    });
  }

  void close_up(size_t n) {
    const size_t codes = count();
    codes <= tuning::widest_range(0) ? close_few_gaps(words_.data(), n, codes, distinct_)
                                     : close_gaps(words_.data(), n, codes, distinct_);
    for (u64& ordinal : distinct_) ordinal += range_.low;
  }

  // Into words. Labels that seldom repeat are quicker to number by a bit for each, if their range
  // allows.
  void number(size_t n, Window window, Threads threads) {
    if (n > tuning::most_hashed && look_up(words_.data(), n, window, threads, tuning::most_hashed))
      return;
    if (find_range(n, {0, std::min<u64>(tuning::widest_bitmap(n), ~u32{0}), 0})) {
      note(Turn::label_bitmap);
      shift_all(n);
      return close_up(n);
    }
    look_up(words_.data(), n, window, threads, all);
  }

  // Shifts the blocks that lie in the window, and hashes the rest. Gives up past `most` codes.
  template <class Code>
  bool look_up(Code* codes, size_t n, Window window, Threads threads, size_t most = byte_codes) {
    const size_t blocks = (n + block_size - 1) / block_size;
    const auto with_block = [=](size_t block, auto write) {
      const size_t from = block * block_size, size = std::min(block_size, n - from);
      if constexpr (sizeof(Code) == 1) {
        alignas(64) u32 room[block_size];
        write(labels_ + from, size, room);
        kernels().narrow_codes(room, size, codes + from);
      } else {
        write(labels_ + from, size, codes + from);
      }
      checkpoint_at(from + block_size - 1);
    };
    const u64 limit = std::min<u64>(window.size, most);
    highest_.assign(blocks, ~u64{0});
    parallel_items(threads.for_candidates(n / tuning::light_pass), limit ? blocks : 0,
                   [&](size_t block, unsigned) {
                     with_block(block, [&](Labels labels, size_t size, u32* out) {
                       highest_[block] = kernels().shift_labels(labels, size, window.low, out);
                     });
                   });
    size_t shifted = 0, left = 0;
    for (const u64 highest : highest_)
      highest < limit ? shifted = std::max<size_t>(shifted, highest + 1) : ++left;
    if (left == 0) {
      range_ = {window.low, window.low + shifted - 1};
      return true;
    }

    // Labels that are met in order need no second pass, so the sample's come first.
    note(Turn::label_table);
    u64 ordinals[block_size];
    u32 unused[most_samples];
    std::sort(sample_.begin(), sample_.end());
    table_.begin(window.low, shifted, n);
    table_.look_up(sample_.data(), sample_.size(), unused);
    for (size_t block = 0; block < blocks && table_.count() <= most; ++block) {
      if (highest_[block] < limit) continue;
      with_block(block, [&](Labels labels, size_t size, u32* out) {
        kernels().label_ordinals(labels, size, ordinals);
        table_.look_up(ordinals, size, out);
      });
    }
    if (table_.count() > most) return false;
    const std::vector<u32>& places = table_.end(distinct_);
    in_pieces(0, places.empty() ? 0 : n, [=, place = places.data()](size_t from, size_t to) {
      for (size_t i = from; i < to; ++i) codes[i] = static_cast<Code>(place[codes[i]]);
    });
    if (n > tuning::kept_scratch) table_ = {};
    return true;
  }

  Labels labels_{nullptr, 1, false};
  Range range_{0, 0};
  std::vector<u64> distinct_;  // sorted ordinals; empty when labels are only shifted
  Store store_ = Store::nothing;
  Buffer<u32> words_;
  Buffer<std::uint8_t> bytes_;
  std::vector<u64> sample_, highest_;  // the second for each block, once it is shifted
  LabelTable table_;
};

// A view of each candidate's code.
struct Codes {
  size_t count;                         // every code is below it
  const u32* held;                      // all of them, or null if they are made as they are read
  const PreparedGroups* groups;         // null if these stand for no labels
  const std::uint8_t* bytes = nullptr;  // see PreparedGroups

  // The n from `begin`, in `room` unless they are held.
  const u32* read(size_t begin, size_t n, u32* room) const {
    if (held) return held + begin;
    groups->read(begin, n, room);
    return room;
  }
  // The same as bytes, where there are such. Those have yet to be kept below `count`.
  Labels read_narrow(size_t begin, size_t n, u32* room) const {
    return bytes ? Labels(bytes + begin) : Labels(read(begin, n, room));
  }
  EORANK_INLINE u32 at(size_t i) const {
    u32 code;
    return bytes ? std::min<u32>(static_cast<const volatile std::uint8_t*>(bytes)[i],
                                 static_cast<u32>(count - 1))
                 : *read(i, 1, &code);
  }
  void copy(size_t begin, size_t n, u32* out) const {
    held ? void(std::copy_n(held + begin, n, out)) : groups->read(begin, n, out);
  }
  i64 label(size_t code) const { return groups->label(code); }
  Labels labels() const { return groups ? groups->labels() : Labels(held); }
  Labels stored() const { return bytes ? Labels(bytes) : held ? Labels(held) : groups->stored(); }
};

inline Codes PreparedGroups::codes() const {
  return {count(), store_ >= Store::words ? words_.data() : nullptr, this, bytes()};
}

}  // namespace eorank::detail
