// Turns the hits of each group's index into items of the catalogue, without the excluded ones.
#include "bindings/input/input.hpp"
#include "core/input/subsets.hpp"
#include "core/ranker/places.hpp"

namespace eorank::bindings {
namespace {

using detail::Places;

// Of one search, for one user or a batch. It holds k items for each user and group.
class Hits {
 public:
  // `members` are the catalogue's items, group by group, and each group's begin at its `starts`.
  Hits(const Array<i64>& members, const Array<i64>& starts, const py::array& users, size_t k,
       py::handle exclude)
      : members_(members),
        starts_(starts),
        given_(py::reinterpret_borrow<py::object>(exclude)),
        n_(size_of(members)),
        groups_(size_of(starts) - 1),
        k_(k),
        users_(users.ndim() == 2 ? static_cast<size_t>(users.shape(0)) : 1) {
    require(size_of(starts) > 0 && starts.at(0) == 0 &&
            static_cast<size_t>(starts.at(groups_)) == n_ &&
            std::is_sorted(starts.data(), starts.data() + groups_ + 1));
    const py::array whole = catalogue_shaped(users.ndim() == 2 ? users_ : all, n_);
    const py::object exclusion = read_exclusion(exclude, whole, py::none(), true, options_);
    if (!exclusion.is_none()) held_ = fit_exclusion(exclusion, whole, options_);
    excluded_.emplace("exclude", options_.exclude, detail::Layout::of_rows(users_, n_, true), 0);
    require(k <= PY_SSIZE_T_MAX / (groups_ + 1));
    found_ = users.ndim() == 2 ? new_array<i64>(users_, groups_ * k) : new_array<i64>(groups_ * k);
  }

  const Array<i64>& found() const { return found_; }

  // Keeps the first k that will do, and fills up with -1. `hits` are numbers within their groups,
  // or -1: a row for each of these users, and a matrix for each group from `first_group`. Returns,
  // in that shape, which rows had too few, or None if none had.
  py::object take(const Array<i64>& hits, const Array<i64>& users, size_t first_group) {
    require(hits.ndim() == 3 && hits.shape(1) == users.size());
    const size_t groups = static_cast<size_t>(hits.shape(0)), rows = size_of(users),
                 depth = last_extent(hits);
    require(first_group + groups <= groups_);
    i64* const found = found_.mutable_data();
    auto is_short = new_array<bool>(groups, rows);
    bool *const shorts = is_short.mutable_data(), any = false;
    run_released(size_of(hits), [&] {
      for (size_t row = 0; row < rows; ++row) {
        detail::checkpoint();
        const auto user = static_cast<size_t>(users.data()[row]);
        if (user >= users_) throw std::invalid_argument("a search has no such user");
        list_excluded(user);
        for (size_t g = 0; g < groups; ++g) {
          const size_t code = first_group + g;
          i64* const out = found + (user * groups_ + code) * k_;
          const size_t kept = keep(user, code, hits.data() + (g * rows + row) * depth, depth, out);
          std::fill(out + kept, out + k_, -1);
          any |= shorts[g * rows + row] = kept < k_;
        }
      }
    });
    return any ? py::object(is_short) : py::none();
  }

 private:
  void list_excluded(size_t user) {
    const detail::Subsets::Span listed = excluded_->of(user);
    places_.begin(listed.size());
    const auto enter = [&](size_t item) { places_.of(item) = 0; };
    if (const auto outside = detail::each_position(listed.first, listed.size(), 0, n_ + 1, enter))
      excluded_->refuse_range(user, *outside, 0, n_);
  }

  size_t keep(size_t user, size_t code, const i64* hits, size_t depth, i64* out) const {
    const i64* const members = members_.data() + starts_.data()[code];
    const auto size = static_cast<u64>(starts_.data()[code + 1] - starts_.data()[code]);
    const std::uint8_t* mask = options_.exclude_mask.values;
    if (mask && !options_.exclude_mask.shared) mask += user * n_;
    for (size_t i = 0; i < std::min(depth, k_); ++i)
      EORANK_PREFETCH(members + (static_cast<u64>(hits[i]) < size ? hits[i] : 0));
    size_t kept = 0;
    for (size_t i = 0; i < depth && kept < k_; ++i) {
      if (static_cast<u64>(hits[i]) >= size) continue;
      const auto item = static_cast<size_t>(out[kept] = members[hits[i]]);
      kept += item < n_ && !(mask && mask[item]) && places_.at(item) == Places::absent;
    }
    return kept;
  }

  const Array<i64> members_, starts_;
  py::object given_, held_;  // what the options point into
  const size_t n_, groups_, k_, users_;
  Options options_;
  std::optional<detail::Subsets> excluded_;
  Places places_;  // of one user's excluded items
  Array<i64> found_;
};

}  // namespace

void bind_hits(py::module_& module) {
  bind_class<Hits>(module, "Hits")
      .def(py::init<const Array<i64>&, const Array<i64>&, const py::array&, size_t, py::handle>())
      .def("take", &Hits::take)
      .def("found", &Hits::found);
}

}  // namespace eorank::bindings
