// Binds the core's Ranker: builds one, saves and opens it, and gives its parts back for a pickle.
#include <pybind11/stl.h>

#include "bindings/ids.hpp"
#include "bindings/request.hpp"
#include "core/ranker/saved_file.hpp"

namespace eorank::bindings {
namespace {

using detail::FactorsBuilder;

size_t checked_groups(const Array<u32>& codes) {
  std::vector<bool> is_used(size_of(codes));
  size_t groups = 0, used = 0;
  for (size_t i = 0; i < is_used.size(); ++i) {
    const u32 code = codes.data()[i];
    require(code < is_used.size());
    used += !is_used[code];
    is_used[code] = true;
    groups = std::max<size_t>(groups, code + 1);
  }
  require(used == groups);
  return groups;
}

// A Ranker's parts, while Python adds them.
struct Draft {
  explicit Draft(const Array<u32>& codes) {
    parts.codes = std::vector(codes.data(), codes.data() + codes.size());
    parts.groups = checked_groups(codes);
  }

  void add_factors(const py::array& rows) {
    const Probs values = required(view_probs(rows));
    require(rows.ndim() == 2 && rows.shape(1) > 0);
    const auto count = static_cast<size_t>(rows.shape(0)),
               dimensions = static_cast<size_t>(rows.shape(1));
    if (!factors)
      factors.emplace(std::make_shared<detail::GroupOrder>(parts.codes.data(), parts.codes.size(),
                                                           parts.groups),
                      dimensions, values.is_float);
    require(factors->expects(values, count) && factors->dimensions() == dimensions);
    run_released(size_of(rows), [&] { factors->add(values, count); });
  }

  Ranker::Parts parts;
  std::optional<FactorsBuilder> factors;
};

std::unique_ptr<Ranker> prepared(Ranker::Parts parts) {
  std::unique_ptr<Ranker> ranker;
  run_released(parts.codes.size(), [&] { ranker = std::make_unique<Ranker>(std::move(parts)); });
  return ranker;
}

// The curves are a Scoring or None, and any boosts in the settings have been matched too.
std::unique_ptr<Ranker> build(const Draft& draft, const py::object& curves, py::handle settings,
                              py::handle biases, py::handle ids, size_t sample_size,
                              double explore) {
  Arguments given;
  given.take_settings(settings);
  Options options;
  const py::handle boosts = Settings(given, options).boosts;
  Ranker::Parts parts = draft.parts;
  const size_t n = parts.codes.size();
  if (!curves.is_none()) parts.curves = compiled_in<detail::GroupCurves>(curves);
  if (!boosts.is_none()) parts.boosts = compiled_in<detail::GroupBoosts>(boosts);
  if (draft.factors) {
    require(draft.factors->is_complete() && (biases.is_none() || size_of(as_array(biases)) == n));
    parts.factors = draft.factors->finish(data_of<double>(biases));
  }
  if (!ids.is_none()) parts.ids = ids.cast<const detail::Ids&>();
  require(!parts.ids || parts.ids->size() == n);
  parts.method = options.method;
  parts.strength = options.strength;
  parts.threads = options.threads;
  parts.sample_size = sample_size;
  parts.explore = explore;
  return prepared(std::move(parts));
}

std::unique_ptr<Ranker> open(const py::bytes& path) {
  const std::string name = path;
  Ranker::Parts parts;
  detail::Notes notes;
  try {
    run_released(all, [&] { parts = detail::read_ranker(detail::map_file(name.c_str()), notes); });
  } catch (const std::system_error& error) {
    errno = error.code().value();
    PyErr_SetFromErrnoWithFilename(PyExc_OSError, name.c_str());
    throw py::error_already_set();
  }
  std::unique_ptr<Ranker> ranker = prepared(std::move(parts));
  ranker->notes = notes;
  return ranker;
}

void save(const Ranker& ranker, py::handle write, const std::array<std::string, 2>& texts) {
  detail::Notes notes;
  for (size_t i = 0; i < notes.size(); ++i)
    notes[i] = std::vector(texts[i].begin(), texts[i].end());
  detail::write_ranker(ranker, notes, [&](const char* bytes, size_t size) {
    call(write, py::memoryview::from_memory(bytes, static_cast<py::ssize_t>(size)));
  });
}

// In the items' own order, or None.
py::object factors_of(const Ranker& ranker) {
  const detail::Factors* const factors = ranker.factors();
  if (!factors) return py::none();
  const size_t n = ranker.size(), d = factors->dimensions(), bytes = factors->row_bytes();
  py::array matrix =
      factors->is_float() ? py::array(new_array<float>(n, d)) : new_array<double>(n, d);
  char* const out = static_cast<char*>(matrix.mutable_data());
  for (size_t item = 0; item < n; ++item)
    std::memcpy(out + item * bytes, factors->row(ranker.order().slots()[item]).data, bytes);
  return std::move(matrix);
}

py::object biases_of(const Ranker& ranker) {
  if (!ranker.factors() || ranker.factors()->biases().empty()) return py::none();
  auto biases = new_array<double>(ranker.size());
  for (size_t item = 0; item < ranker.size(); ++item)
    biases.mutable_data()[item] = ranker.factors()->bias(ranker.order().slots()[item]);
  return std::move(biases);
}

py::dict facts_of(const Ranker& ranker) {
  const Ranker::Parts& parts = ranker.parts();
  py::dict facts;
  facts["size"] = ranker.size();
  facts["groups"] = ranker.groups();
  facts["dimensions"] = ranker.factors() ? ranker.factors()->dimensions() : 0;
  facts["has_curves"] = parts.curves.has_value();
  facts["method"] =
      detail::traits_of(parts.boosts ? detail::Rule::boosts : detail::rule_of(parts.method)).name;
  facts["strength"] = parts.strength;
  facts["threads"] = parts.threads;
  facts["sample_size"] = parts.sample_size;
  facts["explore"] = parts.explore;
  return facts;
}

Array<u32> copy_of(const detail::SharedArray<u32>& values) {
  return Array<u32>(static_cast<py::ssize_t>(values.size()), values.data());
}

}  // namespace

void bind_ranker(py::module_& module) {
  bind_ids(module);
  py::class_<Draft>(module, "RankerDraft", py::module_local())
      .def(py::init<const Array<u32>&>())
      .def("add_factors", &Draft::add_factors)
      .def("build", build);
  bind_class<Ranker>(module, "Ranker")
      .def_static("open", open)
      .def("save", save)
      .def("set_wording",
           [](Ranker& ranker, py::object curves, py::object boosts) {
             ranker.curves = std::move(curves);
             ranker.boosts = std::move(boosts);
           })
      .def("notes",
           [](const Ranker& ranker, size_t i) {
             return py::bytes(ranker.notes.at(i).data(), ranker.notes.at(i).size());
           })
      .def("facts", facts_of)
      .def("factors", factors_of)
      .def("biases", biases_of)
      .def("ids", [](const Ranker& ranker) { return ranker.parts().ids; })
      .def("sample", [](const Ranker& ranker) { return copy_of(ranker.sample().items()); })
      .def("codes", [](const Ranker& ranker) { return copy_of(ranker.parts().codes); });
}

}  // namespace eorank::bindings
