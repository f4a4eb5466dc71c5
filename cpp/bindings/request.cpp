// Reads a request's arguments into the core's Request.
#include "bindings/request.hpp"

#include "bindings/input/items.hpp"

namespace eorank::bindings {
namespace {

using detail::Layout;

// How many objects in this argument could have labels on their rows or columns, as those of pandas
// do. A list of such rows counts as two, since they must also agree with each other.
int labelled_in(py::handle given) {
  if (!is_list(given)) return !(given.is_none() || is_array(given) || PyLong_Check(given.ptr()));
  const py::object row = item_at(given, 0);
  return 2 * (row && PySequence_Check(row.ptr()) && !is_list(row) && !is_array(row) &&
              !PyUnicode_Check(row.ptr()));
}

template <class... Handles>
int count_labelled(Handles... given) {
  return (... + labelled_in(given));
}

bool are_plain_labels(py::handle given) { return is_array(given) && view_labels(as_array(given)); }

}  // namespace

Request::Request(const Arguments& given, Purpose purpose)
    : given_(given),
      ranker_(given.ranker.is_none() ? nullptr : &bound<Ranker>(given.ranker)),
      core_(ranker_ ? ranker_->request() : detail::Request{}),
      settings_(given, core_.options),
      curves_(ranker_ ? ranker_->curves : given.curves),
      boosts_(ranker_ ? py::handle(ranker_->boosts) : settings_.boosts) {
  if (!given.first_query.is_none()) core_.first_query = given.first_query.cast<size_t>();
  if (!ranker_) {
    read_pool(purpose);
    match_labels();
  } else if (purpose == Purpose::recommending) {
    read_users();
  } else if (given.items.is_none()) {
    read_for_ranker();
  } else {
    read_scored_items();
  }
  core_.probs = required(view_probs(values()));
}

// The candidates come with groups to be read, with codes that have been, or with neither.
void Request::read_pool(Purpose purpose) {
  const Arguments& given = given_;
  if (!boosts_.is_none() && !given.totals.is_none())
    throw py::value_error("totals cannot be used with boosts, which need none");
  const bool is_sample = purpose == Purpose::sample;
  if (given.groups && is_ragged() && count_labelled(given.probs, given.groups, given.exclude) > 1)
    helpers.check_columns(given.probs, given.groups, given.exclude);
  const bool is_plain =
      are_plain_numbers(given.probs) && (!given.groups || are_plain_labels(given.groups));
  exclusion_ = read_exclusion(given.exclude, given.probs, given.offsets, is_plain && !is_sample,
                              core_.options);

  if (!given.groups) {
    require(is_plain);
    values_ = as_array(given.probs);
    codes_ = py::reinterpret_borrow<py::object>(given.codes);
    held_totals_ = py::reinterpret_borrow<py::object>(given.total_table);
  } else {
    CandidateReading reading;
    reading.rows = !is_ragged() || is_sample;
    reading.exclude = exclusion_;
    reading.name = name(interned.probs);
    Candidates read =
        given.totals.is_none()
            ? read_candidates(given.probs, given.groups, reading)
            : read_with_totals(given.probs, given.groups, given.totals, reading, held_totals_);
    values_ = std::move(read.probs);
    codes_ = std::move(read.groups.codes);
    labels_ = std::move(read.groups.labels);
    if (!is_ragged()) check_alignment(given.groups);
  }

  const py::array probs = values();
  const bool has_codes = !codes_.is_none(), shared = has_codes && as_array(codes_).ndim() == 1;
  set_layout(probs, shared);
  if (has_codes) {
    require(is_array(codes_) &&
            size_of(as_array(codes_)) == (shared ? core_.layout.n : size_of(probs)));
    core_.labels = required(view_labels(as_array(codes_)));
  }
  if (held_totals_ && !held_totals_.is_none()) {  // with a column for each code
    const py::array table = as_array(held_totals_);
    const size_t count = last_extent(table), rows = static_cast<size_t>(table.shape(0));
    require(table.ndim() == 2 && (rows == 1 || rows == core_.layout.queries));
    core_.options.totals = {data_of<double>(table), count, rows == 1 ? 0 : count};
  }
  fit_options(probs);
}

// Has a helper check that arguments with labelled rows or columns line up.
void Request::check_alignment(py::handle groups) const {
  const Arguments& given = given_;
  if ((values().ndim() == 2 || count_labelled(given.exclude)) &&
      count_labelled(given.probs, groups, given.exclude, given.shown, given.seed, given.totals) > 1)
    helpers.check_call(values_, given.probs, groups, given.exclude, given.shown, given.seed,
                       given.totals);
}

void Request::set_layout(const py::array& shaped, bool shared_labels) {
  if (is_ragged()) {
    if (shaped.ndim() != 1) helpers.refuse_offsets(shaped);
    const size_t count = size_of(as_array(given_.offsets));
    require(count > 0);
    core_.layout = Layout::of_offsets(data_of<i64>(given_.offsets), count - 1, size_of(shaped));
  } else if (shaped.ndim() == 2) {
    core_.layout =
        Layout::of_rows(static_cast<size_t>(shaped.shape(0)), last_extent(shaped), shared_labels);
  } else {
    require(shaped.ndim() == 1);
    core_.layout = Layout::of_list(size_of(shaped));
  }
}

// Checks the options that depend on the shape of the call, and adds them.
void Request::fit_options(const py::array& shaped) {
  Options& options = core_.options;
  if (settings_.seeds) {
    const bool is_batch = core_.layout.kind != Layout::one_list;
    helpers.check_seeds(settings_.seeds,
                        is_batch ? py::object(py::int_(core_.layout.queries)) : py::none());
    options.seeds = data_of<u64>(settings_.seeds);
  }
  if (!exclusion_.is_none()) held_exclude_ = fit_exclusion(exclusion_, shaped, options);
  if (!given_.shown.is_none()) {
    detail::Call::check_takes_shown(detail::traits_of(detail::rule_of(options.method)));
    held_shown_ = read_shown(given_.shown, shaped, given_.offsets, options);
  }
}

// Curves and boosts that are not yet matched with the labels do so themselves.
void Request::match_labels() {
  if (!curves_.is_none()) {
    if (!PyTuple_Check(curves_.ptr()))
      curves_ = held_curves_ = call_method(curves_, "_match", given_.groups, codes_, labels_);
    core_.curves = &compiled_in<detail::GroupCurves>(curves_);
  }
  if (!boosts_.is_none()) {
    if (!PyTuple_Check(boosts_.ptr()))
      boosts_ = held_boosts_ = call_method(boosts_, "_match", given_.groups, codes_, labels_);
    core_.boosts = &compiled_in<detail::GroupBoosts>(boosts_);
    if (!curves_.is_none()) call_method(boosts_, "check_curves", curves_);
  }
}

py::object Request::codes() const {
  if (!ranker_) return codes_;
  return Array<u32>(static_cast<py::ssize_t>(ranker_->size()), ranker_->codes(), given_.ranker);
}

// What `exclude` comes to among the values, in a form that the helpers take.
py::object Request::left_out() const {
  const py::object exclude =
      exclusion_.is_none() ? py::reinterpret_borrow<py::object>(given_.exclude) : exclusion_;
  if (!listed_) return exclude;
  return helpers.left_out_items(items_, item_offsets_, py::object(values_.attr("shape")), exclude,
                                py::int_(ranker_->size()));
}

py::tuple Request::candidates() const {
  return py::make_tuple(values_, codes_, labels_, held_exclude_ ? held_exclude_ : py::none());
}

}  // namespace eorank::bindings
