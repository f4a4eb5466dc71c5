// Reads the options of a ranking.
#include <utility>

#include "bindings/input/input.hpp"
#include "core/plan/call.hpp"

namespace eorank::bindings {
namespace {

// Reads None, which leaves `value` alone, or an int from `least` to `most`.
template <class Int, class Into>
bool read_whole(py::handle object, Int least, Int most, Into& value) {
  if (object.is_none()) return true;
  if (!PyLong_CheckExact(object.ptr())) return false;
  const unsigned long long number = PyLong_AsUnsignedLongLong(object.ptr());
  if (number == ~0ull && PyErr_Occurred()) {
    PyErr_Clear();
    return false;
  }
  value = static_cast<Int>(number);
  return least <= number && number <= most;
}

bool read_method(py::handle name, Method& method) {
  if (!PyUnicode_CheckExact(name.ptr())) return false;
  for (const auto& [text, value] :
       {std::pair("greedy", Method::greedy), std::pair("pairwise", Method::pairwise),
        std::pair("stochastic", Method::stochastic)}) {
    method = value;
    if (PyUnicode_CompareWithASCIIString(name.ptr(), text) == 0) return true;
  }
  return false;
}

// Boosts that have been matched with labels, and so have been checked.
bool is_matched(py::handle method) {
  return PyTuple_Check(method.ptr()) && PyTuple_GET_SIZE(method.ptr()) > 0 &&
         is_bound<detail::GroupBoosts>(PyTuple_GET_ITEM(method.ptr(), 0));
}

bool read_plain(py::handle k, py::handle seed, py::handle threads, py::handle strength,
                Options& options) {
  return read_whole<size_t>(k, 0, all, options.k) &&
         read_whole<u64>(seed, 0, ~u64{0}, options.seed) &&
         read_whole<unsigned>(threads, 1, max_candidates, options.threads) &&
         read_real(strength.ptr(), options.strength) && options.strength >= 0 &&
         options.strength <= 1;
}

// The data of an array from a helper, which has made it plain.
template <class T>
const T* data_of(py::handle array) {
  if (array.is_none()) return nullptr;
  require(is_array(array) && is_plain(as_array(array)) && as_array(array).itemsize() == sizeof(T));
  return static_cast<const T*>(as_array(array).data());
}

// From a tuple that starts with the indices and their offsets.
Subset view_subset(const py::tuple& parts) {
  const py::object indices = parts[0], offsets = parts[1];
  return {data_of<i64>(indices), indices.is_none() ? 0 : size_of(as_array(indices)),
          data_of<i64>(offsets)};
}

// Indices into one list, which need no helper.
std::optional<Subset> view_indices(py::handle given, const py::array& probs) {
  if (!is_array(given) || probs.ndim() != 1) return {};
  const py::array array = as_array(given);
  if (!is_plain(array) || array.ndim() != 1 || array.dtype().kind() != 'i' || array.itemsize() != 8)
    return {};
  return Subset{static_cast<const i64*>(array.data()), size_of(array), nullptr};
}

}  // namespace

py::object read_exclusion(py::handle exclude, py::handle probs, py::handle groups,
                          Options& options) {
  if (exclude.is_none()) return py::none();
  if (is_array(exclude) && is_array(probs) && is_array(groups) && view_probs(as_array(probs)) &&
      view_labels(as_array(groups))) {
    const py::array given = as_array(exclude), p = as_array(probs);
    const py::ssize_t missing = p.ndim() - given.ndim();
    if (given.dtype().kind() == 'b' && is_plain(given) && given.ndim() > 0 && missing >= 0 &&
        std::equal(given.shape(), given.shape() + given.ndim(), p.shape() + missing)) {
      options.exclude_mask = {static_cast<const std::uint8_t*>(given.data()), given.ndim() == 1};
      return py::none();
    }
    // One integer for each candidate may be meant as a mask, which the helper looks into.
    if (const auto indices = view_indices(given, p); indices && indices->count != size_of(p)) {
      options.exclude = *indices;
      return py::none();
    }
  }
  return call(helpers.as_exclusion, exclude, probs);
}

py::object mask_of_rows(const py::array& indices, const Array<i64>& offsets, size_t n) {
  require(size_of(offsets) > 0 && is_plain(indices) && indices.dtype().kind() == 'i' &&
          indices.itemsize() >= 4);
  const size_t rows = size_of(offsets) - 1, count = size_of(indices);
  const std::vector<size_t> starts(offsets.data(), offsets.data() + rows + 1);
  if (!std::is_sorted(starts.begin(), starts.end()) || starts.back() > count) return py::none();
  auto mask = new_array<bool>(rows, n);
  bool *const out = mask.mutable_data(), inside = true;
  const auto fill = [&](const auto* columns) {
    for (size_t row = 0; row < rows && inside; ++row) {
      if (row % 64 == 0) detail::checkpoint();
      bool* const marks = out + row * n;
      std::fill_n(marks, n, false);
      inside = !detail::each_position(columns + starts[row], starts[row + 1] - starts[row], 0, n,
                                      [=](size_t i) { marks[i] = true; });
    }
  };
  const void* const data = indices.data();
  const bool wide = indices.itemsize() == 8;
  run_released(count, [&] {
    wide ? fill(static_cast<const i64*>(data)) : fill(static_cast<const std::int32_t*>(data));
  });
  return inside ? py::object(mask) : py::none();
}

HeldOptions read_options(py::handle k, py::handle method, py::handle seed, py::handle threads,
                         py::handle strength) {
  HeldOptions options;
  const bool is_named = read_method(method, options.method);
  if (!is_named) {
    options.method = Method::greedy;
    options.given_boosts = method;
  }
  if ((is_named || is_matched(method)) && read_plain(k, seed, threads, strength, options))
    return options;
  const py::tuple plain = helpers.settings(k, method, seed, threads, strength);
  py::object one_seed = plain[2];
  if (is_array(one_seed)) options.held_seeds = std::exchange(one_seed, py::none());
  if (PyUnicode_Check(method.ptr())) {
    require(read_method(plain[1], options.method));
    options.given_boosts = {};
  }
  require(read_plain(plain[0], one_seed, plain[3], plain[4], options));
  return options;
}

void fit_options(HeldOptions& options, const py::array& probs, std::optional<size_t> queries,
                 py::handle exclude, py::handle shown) {
  if (options.held_seeds) {
    helpers.check_seeds(options.held_seeds, queries ? py::object(py::int_(*queries)) : py::none());
    options.seeds = data_of<u64>(options.held_seeds);
  }
  if (!exclude.is_none()) {
    const py::tuple parts = options.held_exclude = call(helpers.fit_exclusion, exclude, probs);
    const py::object mask = parts[2];
    options.exclude = view_subset(parts);
    options.exclude_mask = {data_of<std::uint8_t>(mask),
                            !mask.is_none() && as_array(mask).ndim() == 1};
  }
  if (!shown.is_none()) {
    if (options.method == Method::stochastic)
      throw py::value_error(detail::Call::no_shown_with_draws);
    const std::optional<Subset> plain = view_indices(shown, probs);
    options.shown =
        plain ? *plain : view_subset(options.held_shown = call(helpers.fit_shown, shown, probs));
  }
}

}  // namespace eorank::bindings
