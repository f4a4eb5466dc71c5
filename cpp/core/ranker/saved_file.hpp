// A Ranker's file. docs/formats.md gives the format.
//
// It is a header and a row of sections, each of which starts on a cache line, so that the arrays
// can be used where they are mapped. A checksum finds damage. But since anyone can make one fit,
// the reader also checks every size and index.
#pragma once

#include <array>

#include "core/ranker/ranker.hpp"
#include "core/rule/traits.hpp"
#include "core/runtime/function_ref.hpp"
#include "core/runtime/mapped_file.hpp"

namespace eorank::detail {

// Two texts that the core only keeps: what Python knows of the groups, and of the items.
using Notes = std::array<SharedArray<char>, 2>;

namespace saved {

constexpr char magic[8] = {'\x89', 'E', 'O', 'R', 'A', 'N', 'K', '\n'};
constexpr u64 version = 1;
constexpr size_t line = 64;

enum Section : size_t {
  codes,
  curves,
  curve_numbers,
  boosts,
  factors,
  biases,
  sample,
  id_numbers,
  id_text,
  id_table,
  first_notes,
  second_notes,
  sections
};
enum IdKind : u64 { no_ids, integer_ids, text_ids };

struct Header {
  char magic[8];
  u64 version, bytes;
  u64 checksum;  // of the whole file, with 0 here
  u64 groups, dimensions, real_bytes, method, threads, sample_size, id_kind;
  double strength, explore, margins[2];
  u64 section_bytes[sections];
  u64 unused[5];
};
static_assert(sizeof(Header) == 4 * line);

struct SavedBoost {
  double factor;
  u64 number;
};

// Four chains, so that their multiplications overlap. Any change to one word changes the sum.
class Checksum {
 public:
  // As if zeros filled the last line.
  void add(const char* bytes, size_t size) {
    in_pieces(0, size / line, [&](size_t from, size_t to) {
      for (size_t i = from; i < to; ++i) add_line(bytes + i * line);
    });
    if (size % line == 0) return;
    char last[line] = {};
    std::memcpy(last, bytes + size / line * line, size % line);
    add_line(last);
  }
  u64 value() const {
    return step(step(step(step(0, chains_[0]), chains_[1]), chains_[2]), chains_[3]);
  }

 private:
  static u64 step(u64 chain, u64 word) {
    const u64 product = (chain ^ word) * golden;
    return product << 32 | product >> 32;
  }
  EORANK_INLINE void add_line(const char* bytes) {
    u64 words[8];
    std::memcpy(words, bytes, line);
    EORANK_EACH (i, 8) chains_[i % 4] = step(chains_[i % 4], words[i]);
  }

  u64 chains_[4] = {1, 2, 3, 4};
};

inline size_t padded(size_t bytes) { return (bytes + line - 1) / line * line; }

inline void check_byte_order() {
  if (bit_cast<std::array<char, 8>>(u64{1})[0] != 1)
    throw std::invalid_argument("a Ranker's file needs a little-endian processor");
}

// Its kind, centre, scale, slope, intercept and number of knots, and then their x and their y.
inline void add_curve(const CurveView& curve, std::vector<double>& numbers) {
  const size_t knots = curve.pieces ? curve.knots() : 0;
  const Curve::Kind kind = curve.is_spline ? Curve::Kind::spline
                           : knots         ? Curve::Kind::isotonic
                                           : Curve::Kind::platt;
  numbers.insert(numbers.end(),
                 {static_cast<double>(static_cast<int>(kind)), curve.centre, curve.scale,
                  curve.slope, curve.intercept, static_cast<double>(knots)});
  for (size_t i = 1; i <= knots; ++i) numbers.push_back(curve.pieces[i].x);
  for (size_t i = 1; i <= knots; ++i) numbers.push_back(curve.pieces[i].y);
}

class Reader {
 public:
  explicit Reader(SharedArray<char> file)
      : file_(std::make_shared<SharedArray<char>>(std::move(file))) {
    const size_t size = file_->size();
    if (size == 0) refuse("it is empty");
    if (std::memcmp(file_->data(), magic, std::min(size, sizeof magic)) != 0)
      refuse("it does not start as one does; Ranker.save writes them");
    std::memcpy(&header_, file_->data(), std::min(size, sizeof header_));
    if (header_.version > version) {
      refuse("it has version " + std::to_string(header_.version) +
             " and this release reads up to version " + std::to_string(version) +
             "; upgrade eorank");
    }
    if (size < sizeof header_ || size < header_.bytes)
      refuse("it is cut short, at " + std::to_string(size) + " bytes; copy it again");
    Header blank = header_;
    blank.checksum = 0;
    Checksum sum;
    sum.add(reinterpret_cast<const char*>(&blank), sizeof blank);
    sum.add(file_->data() + sizeof blank, size - sizeof blank);
    require(size == header_.bytes && sum.value() == header_.checksum && header_.version == version,
            "checksum");
    size_t end = sizeof header_;
    for (size_t section = 0; section < sections; ++section) {
      require(end <= size && header_.section_bytes[section] <= size - end, "list of sections");
      starts_[section] = std::exchange(end, end + padded(header_.section_bytes[section]));
    }
    require(end == size, "list of sections");
  }

  Notes notes() const { return {array<char>(first_notes), array<char>(second_notes)}; }

  Ranker::Parts parts() const {
    Ranker::Parts parts;
    parts.codes = array<u32>(codes);
    parts.groups = header_.groups;
    const size_t n = parts.codes.size();
    require(n <= max_candidates && parts.groups <= n &&
                std::all_of(parts.codes.begin(), parts.codes.end(),
                            [&](u32 code) { return code < parts.groups; }),
            "groups");
    parts.method = static_cast<Method>(static_cast<int>(std::min<u64>(header_.method, 255)));
    parts.strength = header_.strength;
    parts.explore = header_.explore;
    parts.threads = static_cast<unsigned>(std::min<u64>(header_.threads, max_candidates));
    parts.sample_size = header_.sample_size;
    require(rule_of(parts.method) != Rule::count && parts.strength >= 0 && parts.strength <= 1 &&
                parts.explore >= 0 && parts.explore <= Ranker::most_explored,
            "method");
    read_sample(parts);
    if (header_.section_bytes[curves]) read_curves(parts);
    if (header_.section_bytes[boosts]) read_boosts(parts);
    if (header_.dimensions) read_factors(parts);
    if (header_.id_kind != no_ids) {
      parts.ids = {header_.id_kind == text_ids, array<i64>(id_numbers), array<char>(id_text),
                   array<u32>(id_table)};
      require(header_.id_kind <= text_ids && parts.ids->size() == n && parts.ids->is_sound(),
              "ids");
    }
    return parts;
  }

 private:
  [[noreturn]] static void refuse(const std::string& problem) {
    throw std::invalid_argument("cannot read this as a saved Ranker: " + problem);
  }
  static void require(bool holds, const char* part) {
    if (!holds)
      refuse(std::string("it is damaged, as its ") + part + " can show; copy or save it again");
  }

  template <class T>
  SharedArray<T> array(Section section) const {
    require(header_.section_bytes[section] % sizeof(T) == 0, "list of sections");
    return {file_, reinterpret_cast<const T*>(file_->data() + starts_[section]),
            header_.section_bytes[section] / sizeof(T)};
  }

  // It must hold some of every group, so no code is unused.
  void read_sample(Ranker::Parts& parts) const {
    parts.sample = array<u32>(sample);
    size_t groups = 0;
    for (size_t i = 0; i < parts.sample.size(); ++i) {
      const u32 item = parts.sample[i];
      require(item < parts.codes.size(), "sample");
      const u32 code = parts.codes[item];
      require(code == groups || (code + 1 == groups && item > parts.sample[i - 1]), "sample");
      groups = code + 1;
    }
    require(groups == parts.groups, "sample");
  }

  void read_curves(Ranker::Parts& parts) const {
    const SharedArray<double> numbers = array<double>(curves);
    std::vector<Curve> listed;
    for (const double* at = numbers.begin(); at != numbers.end();) {
      const auto left = static_cast<double>(numbers.end() - at);
      require(left >= 6 && (at[0] == 0 || at[0] == 1 || at[0] == 2) && at[5] >= 0 &&
                  6 + 2 * at[5] <= left,
              "curves");
      const auto knots = static_cast<size_t>(at[5]);
      listed.push_back({static_cast<Curve::Kind>(static_cast<int>(at[0])), at[1], at[2], at[3],
                        at[4], at + 6, at + 6 + knots, knots});
      at += 6 + 2 * knots;
    }
    Numbers by_code;
    for (const u32 number : array<u32>(curve_numbers)) {
      require(number < listed.size(), "curves");
      by_code.emplace_back(by_code.size(), number);
    }
    require(by_code.size() == parts.groups, "curves");
    try {
      const Curves given{listed.data(), listed.size(),
                         header_.margins[0] != 0 ? header_.margins : nullptr};
      parts.curves.emplace(std::make_shared<PreparedCurves>(given), by_code, -1);
    } catch (const std::invalid_argument&) {
      require(false, "curves");
    }
  }

  void read_boosts(Ranker::Parts& parts) const {
    std::vector<Boost> by_code;
    for (const SavedBoost& boost : array<SavedBoost>(boosts)) {
      require(boost.factor >= Boost::least && boost.factor <= Boost::most, "boosts");
      by_code.push_back({boost.factor, boost.number});
    }
    require(by_code.size() == parts.groups && parts.method == Method::greedy && parts.strength == 1,
            "boosts");
    parts.boosts.emplace(by_code);
  }

  void read_factors(Ranker::Parts& parts) const {
    const size_t n = parts.codes.size(), d = header_.dimensions, real = header_.real_bytes;
    const SharedArray<char> values = array<char>(factors), added = array<char>(biases);
    require((real == 4 || real == 8) && d <= max_candidates &&
                u128{n * d} * real + factor_padding == values.size() &&
                (added.empty() || added.size() == n * real),
            "factors");
    parts.factors =
        std::make_shared<Factors>(std::make_shared<GroupOrder>(parts.codes.data(), n, parts.groups),
                                  d, real == 4, values, added);
    require(parts.factors->are_finite(), "factors");
  }

  std::shared_ptr<const SharedArray<char>> file_;
  Header header_{};
  size_t starts_[sections] = {};
};

}  // namespace saved

// Calls write(bytes, size) for each part of the file in turn.
inline void write_ranker(const Ranker& ranker, const Notes& notes,
                         FunctionRef<void(const char*, size_t)> write) {
  using namespace saved;
  check_byte_order();
  const Ranker::Parts& parts = ranker.parts();
  Header header{};
  std::memcpy(header.magic, magic, sizeof magic);
  header.version = version;
  header.groups = parts.groups;
  header.method = static_cast<u64>(parts.method);
  header.threads = parts.threads;
  header.sample_size = parts.sample_size;
  header.strength = parts.strength;
  header.explore = parts.explore;
  const char* data[sections] = {};
  const auto set = [&](Section section, const auto& values) {
    data[section] = reinterpret_cast<const char*>(values.data());
    header.section_bytes[section] = values.size() * sizeof *values.data();
  };

  std::vector<double> all_curves;
  std::vector<u32> curve_of;
  std::vector<SavedBoost> boost_of;
  if (parts.curves) {
    const PreparedCurves& prepared = parts.curves->all();
    for (const PreparedCurve& curve : prepared.curves) add_curve(curve.view(), all_curves);
    std::copy(prepared.margins.begin(), prepared.margins.end(), header.margins);
  }
  for (i64 code = 0; code < static_cast<i64>(parts.groups); ++code) {
    if (parts.curves) curve_of.push_back(static_cast<u32>(parts.curves->number_of(code)));
    if (parts.boosts)
      boost_of.push_back({parts.boosts->of(code).factor, parts.boosts->of(code).number});
  }
  set(codes, parts.codes);
  set(curves, all_curves);
  set(curve_numbers, curve_of);
  set(boosts, boost_of);
  set(sample, ranker.sample().items());
  if (parts.factors) {
    header.dimensions = parts.factors->dimensions();
    header.real_bytes = parts.factors->real_bytes();
    set(factors, parts.factors->values());
    set(biases, parts.factors->biases());
  }
  if (parts.ids) {
    header.id_kind = parts.ids->are_text ? text_ids : integer_ids;
    set(id_numbers, parts.ids->numbers);
    set(id_text, parts.ids->text);
    set(id_table, parts.ids->table);
  }
  set(first_notes, notes[0]);
  set(second_notes, notes[1]);

  header.bytes = sizeof header;
  for (const u64 bytes : header.section_bytes) header.bytes += padded(bytes);
  Checksum sum;
  sum.add(reinterpret_cast<const char*>(&header), sizeof header);
  for (size_t section = 0; section < sections; ++section)
    sum.add(data[section], header.section_bytes[section]);
  header.checksum = sum.value();
  write(reinterpret_cast<const char*>(&header), sizeof header);
  for (size_t section = 0; section < sections; ++section) {
    const size_t bytes = header.section_bytes[section];
    const char zeros[line] = {};
    if (bytes) write(data[section], bytes);
    if (bytes % line) write(zeros, line - bytes % line);
  }
}

// Throws std::invalid_argument for bytes that are no Ranker's file.
inline Ranker::Parts read_ranker(SharedArray<char> file, Notes& notes) {
  saved::check_byte_order();
  const saved::Reader reader(std::move(file));
  notes = reader.notes();
  return reader.parts();
}

}  // namespace eorank::detail
