// Reads `exclude` and `shown`.
#include "core/input/subsets.hpp"
#include "bindings/input/input.hpp"

namespace eorank::bindings {
namespace {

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

py::object read_exclusion(py::handle exclude, py::handle probs, py::handle offsets,
                          bool is_plain_pool, Options& options) {
  if (exclude.is_none()) return py::none();
  if (is_plain_pool && is_array(exclude)) {
    const py::array given = as_array(exclude), p = as_array(probs);
    const py::ssize_t missing = p.ndim() - given.ndim();
    if (given.dtype().kind() == 'b' && is_plain(given) && given.ndim() > 0 && missing >= 0 &&
        std::equal(given.shape(), given.shape() + given.ndim(), p.shape() + missing)) {
      options.exclude_mask = {static_cast<const std::uint8_t*>(given.data()), given.ndim() == 1};
      return py::none();
    }
    // One integer for each candidate may be meant as a mask, which the helper looks into.
    // So it does into the padding at the end of an earlier result.
    if (const auto indices = view_indices(given, p);
        indices && indices->count != size_of(p) &&
        (indices->count == 0 ||
         static_cast<size_t>(indices->indices[indices->count - 1]) != size_of(p))) {
      options.exclude = *indices;
      return py::none();
    }
  }
  return helpers.as_exclusion(exclude, probs, offsets);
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

py::object fit_exclusion(py::handle exclusion, const py::array& probs, Options& options) {
  py::tuple parts = helpers.fit_exclusion(exclusion, probs);
  const py::object mask = parts[2];
  options.exclude = view_subset(parts);
  options.exclude_mask = {data_of<std::uint8_t>(mask),
                          !mask.is_none() && as_array(mask).ndim() == 1};
  return std::move(parts);
}

py::object read_shown(py::handle shown, const py::array& probs, py::handle offsets,
                      Options& options) {
  if (const std::optional<Subset> plain = view_indices(shown, probs)) {
    options.shown = *plain;
    return {};
  }
  py::tuple parts = helpers.fit_shown(shown, probs, offsets);
  options.shown = view_subset(parts);
  return std::move(parts);
}

}  // namespace eorank::bindings
