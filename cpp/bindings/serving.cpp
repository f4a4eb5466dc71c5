// The part of a request that is for a Ranker: its items, its users, and what it serves.
#include "bindings/ids.hpp"
#include "bindings/request.hpp"
#include "bindings/scale.hpp"
#include "core/ranker/product_sample.hpp"

namespace eorank::bindings {
namespace {

size_t queries_of(const py::array& rows) {
  return rows.ndim() == 2 ? static_cast<size_t>(rows.shape(0)) : all;
}

bool are_plain_items(py::handle given) {
  if (!is_array(given)) return false;
  const py::array items = as_array(given);
  return is_plain(items) && items.dtype().kind() == 'i' && items.itemsize() == 8 &&
         (items.ndim() == 1 || items.ndim() == 2);
}

}  // namespace

void Request::read_for_ranker() {
  const size_t n = ranker_->size();
  const auto fits = [n](const py::array& scores) {
    return (scores.ndim() == 1 || scores.ndim() == 2) && last_extent(scores) == n;
  };
  if (!given_.sample_scores.is_none())
    throw py::value_error("sample_scores needs items=, the ids that the search retrieved");
  const bool is_plain = are_plain_numbers(given_.probs);
  if (!is_plain || !fits(as_array(given_.probs)))
    helpers.check_item_count(given_.probs, py::int_(n));
  exclusion_ = read_exclusion(given_.exclude, given_.probs, py::none(), is_plain, core_.options);
  const py::array scores = read_numbers(given_.probs, interned.probs, exclusion_);
  if (!fits(scores)) helpers.check_shapes(scores, codes(), py::bool_(true));
  values_ = scores;
  check_alignment(py::none());
  set_layout(scores, true);
  fit_options(scores);
}

// `exclude` and `shown` are of the whole catalogue, whatever the pool.
void Request::read_for_catalogue(size_t queries) {
  const py::array whole = catalogue_shaped(queries, ranker_->size());
  exclusion_ = read_exclusion(given_.exclude, whole, py::none(), true, core_.options);
  set_layout(whole, true);
  fit_options(whole);
}

void Request::read_scored_items() {
  items_ = py::reinterpret_borrow<py::object>(given_.items);
  values_ = py::reinterpret_borrow<py::object>(given_.probs);
  const auto have_one_shape = [](const py::array& a, const py::array& b) {
    return std::equal(a.shape(), a.shape() + a.ndim(), b.shape(), b.shape() + b.ndim());
  };
  if (!are_plain_items(items_) || !are_plain_numbers(values_) ||
      !have_one_shape(as_array(items_), values())) {
    const py::tuple read =
        helpers.scored_items(items_, values_, given_.exclude, py::int_(ranker_->size()));
    items_ = read[0];
    item_offsets_ = read[1];
    values_ = read[2];
  }
  const size_t queries =
      item_offsets_.is_none() ? queries_of(values()) : size_of(as_array(item_offsets_)) - 1;
  take_items(queries);
  require(size_of(values()) == listed_->count * (listed_->offsets || queries == all ? 1 : queries));
  read_for_catalogue(queries);
  if (given_.sample_scores.is_none()) return;
  const py::array shaped = catalogue_shaped(queries, ranker_->sample().size());
  sample_scores_ = py::reinterpret_borrow<py::object>(given_.sample_scores);
  if (!are_plain_numbers(sample_scores_) || !have_one_shape(as_array(sample_scores_), shaped))
    sample_scores_ = helpers.sample_scores(sample_scores_, shaped);
  require(size_of(as_array(sample_scores_)) == size_of(shaped));
}

void Request::read_users() {
  require(ranker_->factors());
  const size_t d = ranker_->factors()->dimensions();
  const py::array users = read_numbers(given_.probs, interned.user_factors, py::none());
  if (users.ndim() > 2 || last_extent(users) != d) helpers.refuse_users(users, py::int_(d));
  values_ = users;
  core_.scored_by = ranker_;
  const size_t queries = queries_of(users);
  const bool is_sampled = !given_.retrieved.is_none();
  if (is_sampled && !given_.items.is_none())
    throw py::value_error(
        "items and retrieved cannot be used together: items makes its ids the whole pool, and "
        "retrieved keeps the whole catalogue as the pool. To leave items out of that, use exclude");
  items_ = py::reinterpret_borrow<py::object>(is_sampled ? given_.retrieved : given_.items);
  if (!items_.is_none()) {
    if (!are_plain_items(items_) ||
        (as_array(items_).ndim() == 2 && queries_of(as_array(items_)) != queries)) {
      const py::tuple read =
          helpers.users_items(items_, py::str(is_sampled ? "retrieved" : "items"), users);
      items_ = read[0];
      item_offsets_ = read[1];
    }
    take_items(queries);
  }
  read_for_catalogue(queries);
}

// A matrix gets offsets, as lists of uneven lengths have.
void Request::take_items(size_t queries) {
  const py::array items = as_array(items_);
  if (items.ndim() == 2) {
    auto offsets = new_array<i64>(queries_of(items) + 1);
    for (py::ssize_t j = 0; j < offsets.size(); ++j) offsets.mutable_data()[j] = j * items.shape(1);
    item_offsets_ = std::move(offsets);
  }
  require(item_offsets_.is_none() || size_of(as_array(item_offsets_)) - 1 == queries);
  listed_ = Subset{data_of<i64>(items), size_of(items), data_of<i64>(item_offsets_)};
}

py::object Request::serve() {
  detail::Serving asked{core_, listed_, sample_scores_ || !given_.retrieved.is_none()};
  if (sample_scores_) asked.sample_scores = required(view_probs(as_array(sample_scores_)));
  const size_t places = detail::longest_list(*ranker_, asked), queries = core_.layout.queries;
  const bool is_batch = core_.layout.kind == detail::Layout::matrix;
  const auto rows_of = [&](auto kind, size_t length) {
    return is_batch ? new_array<decltype(kind)>(queries, length)
                    : new_array<decltype(kind)>(length);
  };
  Array<i64> order = rows_of(i64{}, places);
  Served out{order.mutable_data()};
  const auto ranked = [&] {
    size_t count = 0;
    run([&] { count = detail::serve(*ranker_, asked, places, out); });
    if (listed_ && !core_.scored_by && arrive_worst_first()) helpers.warn_of_worst_first();
    return is_batch ? places : count;
  };
  const auto cut = [&](py::array row, size_t count) {
    if (count < places) row.resize({count}, false);
    return row;
  };
  const auto named = [&](size_t count) {
    cut(order, count);
    return ranker_->parts().ids ? ids_at(*ranker_->parts().ids, order) : py::array(order);
  };
  if (given_.details.is_none()) return named(ranked());

  Array<double> scores = rows_of(0.0, places), probs = rows_of(0.0, places),
                weights = rows_of(0.0, places);
  Array<double> found = rows_of(0.0, ranker_->groups()), totals = rows_of(0.0, ranker_->groups());
  Array<bool> explored = rows_of(false, places);
  out.scores = scores.mutable_data();
  out.probs = probs.mutable_data();
  out.explored = reinterpret_cast<std::uint8_t*>(explored.mutable_data());
  out.weights = weights.mutable_data();
  out.found = found.mutable_data();
  out.totals = totals.mutable_data();
  const size_t count = ranked();
  return py::make_tuple(named(count), cut(scores, count), cut(probs, count), cut(explored, count),
                        cut(weights, count), given_.details, found, totals);
}

// As many candidates as would take the same time.
size_t Request::work_size() const {
  const size_t queries = core_.layout.queries;
  const bool is_sampled = sample_scores_ || !given_.retrieved.is_none();
  const size_t sampled = is_sampled ? queries * ranker_->sample().size() : 0;
  if (!core_.scored_by) return size_of(values()) + sampled;
  const size_t scores =
      !listed_ ? core_.layout.candidates() : listed_->count * (listed_->offsets ? 1 : queries);
  return (scores + sampled) * (1 + ranker_->factors()->dimensions() / 64);
}

// Has a helper put in words what is wrong with a Ranker's score, unless it is one of a whole row.
void Request::refuse_served(size_t position, double value, bool is_of_sample) const {
  if (is_of_sample)
    helpers.refuse_score(curves_, sample_scores_, py::int_(position), py::str("sample_scores"),
                         py::none());
  if (listed_ && !core_.scored_by)
    helpers.refuse_score(curves_, values_, py::int_(position), py::none(), item_offsets_);
  if (!core_.scored_by) return;
  const size_t n = core_.layout.n, user = position / n;
  auto row = new_array<double>(n);
  sample_products(core_, user, 1, n, row.mutable_data());
  row.mutable_data()[position % n] = value;
  helpers.refuse_product(curves_, row, py::int_(position % n),
                         values().ndim() == 2 ? py::object(py::int_(user)) : py::none());
}

// Whether the listed items get better along each row, as when a search gives distances. One search
// for each group makes a run for each. Rows in random order pass about once in 100,000 calls, and
// the first few scores mostly settle it.
bool Request::arrive_worst_first() const {
  constexpr size_t most_rows = 16, fewest_rises = 8, rises_per_run = 2;
  const auto& curves = ranker_->parts().curves;
  const i64* const offsets = data_of<i64>(item_offsets_);
  const i64* const items = data_of<i64>(as_array(items_));
  size_t rises = 0, breaks = 0;
  for (size_t row = 0; row < std::min(core_.layout.queries, most_rows); ++row) {
    const size_t begin = offsets ? static_cast<size_t>(offsets[row]) : row * listed_->count,
                 end = offsets ? static_cast<size_t>(offsets[row + 1]) : begin + listed_->count;
    breaks += row > 0;
    u32 last_group = 0;
    double last = std::nan("");
    for (size_t i = begin; i < end; ++i) {
      const auto item = static_cast<size_t>(items[offsets ? i : i - begin]);
      if (item >= ranker_->size() || !(std::abs(core_.probs[i]) < detail::lowest_padding)) continue;
      const u32 group = ranker_->parts().codes[item];
      const double merit = curves && curves->of(group)->falls ? -core_.probs[i] : core_.probs[i];
      if (merit < last && (group == last_group || ++breaks > rises + fewest_rises)) return false;
      rises += merit > last;
      last = merit;
      last_group = group;
    }
  }
  return rises >= fewest_rises + rises_per_run * breaks;
}

// As `check_scale`, from products that are spread over the whole catalogue.
void Request::check_products(const TrainingScores& seen) const {
  const size_t n = core_.layout.candidates(), queries = core_.layout.queries;
  double few[TrainingScores::quick_sample];
  const size_t count = std::min(n, std::size(few));
  sample_products(core_, 0, queries, count, few);
  if (!seen.may_be_unusual(few, count, queries, n, queries == 1)) return;
  auto more = new_array<double>(std::min(n, TrainingScores::longest_sample));
  sample_products(core_, 0, queries, size_of(more), more.mutable_data());
  call_method(curves_, "check_scale", more, py::none(), py::int_(queries), py::bool_(queries == 1));
}

}  // namespace eorank::bindings
