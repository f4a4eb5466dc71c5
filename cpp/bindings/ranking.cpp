// Runs a request, and binds the functions that make one.
#include "bindings/request.hpp"
#include "bindings/scale.hpp"

#include "core/runtime/float_mode.hpp"

namespace eorank::bindings {

// Runs the core. A helper words its refusal.
void Request::run(detail::FunctionRef<void()> work) const {
  try {
    run_released(work_size(), work);
  } catch (const detail::InvalidFactor&) {
    helpers.refuse_user(values_);
    throw;
  } catch (const detail::InvalidSampleScore& error) {
    refuse_served(error.position, error.value, true);
    throw;
  } catch (const InvalidProbability& error) {
    refuse_served(error.position, error.value, false);
    helpers.refuse_probability(values_, py::int_(error.position), name(interned.probs));
    throw;
  } catch (const InvalidScore& error) {
    refuse_served(error.position, error.value, false);
    call_method(curves_, "refuse", values_, codes(), py::int_(error.position),
                name(py::str("scores")));
    throw;
  } catch (const detail::MissingBoost& error) {
    call_method(boosts_, "refuse", codes(), py::int_(error.position));
    throw;
  } catch (const InvalidTotal& error) {
    if (given_.totals.is_none()) throw;
    // The core holds any code in an int64.
    const py::object label = labels_.is_none()
                                 ? call_method(call_method(Array<i64>(1, &error.label), "astype",
                                                           as_array(codes_).dtype()),
                                               "item")
                                 : labels_[py::int_(error.label)];
    helpers.refuse_total(given_.totals, label, py::float_(error.total), py::float_(error.sum),
                         values().ndim() == 2 ? py::object(py::int_(error.query)) : py::none());
    throw;
  }
  check_scale();
  check_fitted_k();
}

// Has a helper warn if boosts serve lists of over twice the length that they were fitted for, or of
// under half.
void Request::check_fitted_k() const {
  if (boosts_.is_none() || PyTuple_GET_ITEM(boosts_.ptr(), 1) == Py_None) return;
  const auto fitted = py::handle(PyTuple_GET_ITEM(boosts_.ptr(), 1)).cast<size_t>();
  const detail::Layout& layout = core_.layout;
  const size_t pool = layout.n / (is_ragged() ? std::max<size_t>(1, layout.queries) : 1);
  const size_t k = std::min(core_.options.k, pool), meant = std::min(fitted, pool);
  if (k > 0 && (k > 2 * meant || 2 * k < meant)) call_method(boosts_, "warn_of_k", py::int_(k));
}

// Has a helper look closer, and warn, if a small sample of the scores is unlike the training's.
void Request::check_scale() const {
  if (curves_.is_none() || core_.first_query > 0) return;
  const py::handle seen = PyTuple_GET_ITEM(curves_.ptr(), 1);
  if (seen.is_none()) return;
  const TrainingScores& training = bound<TrainingScores>(seen);
  if (core_.scored_by) return check_products(training);
  const size_t n = size_of(values()), queries = core_.layout.queries;
  // A column that is predicted, or a frame's, may be many users' scores one after another.
  const bool is_request = queries == 1 && !is_predicting_ && !is_ragged();
  if (training.may_be_unusual(core_.probs, n, queries, n, is_request))
    call_method(curves_, "check_scale", values_, left_out(), py::int_(queries),
                py::bool_(is_request));
}

py::object Request::rank() {
  if (ranker_) return serve();
  const detail::Layout layout = core_.layout;
  const size_t k = core_.options.k;
  const size_t room = is_ragged() ? ragged_size(layout.offsets, layout.queries, layout.n, k)
                                  : std::min(k, layout.n);
  const bool is_matrix = layout.kind == detail::Layout::matrix;
  Array<i64> order = is_matrix ? new_array<i64>(layout.queries, room) : new_array<i64>(room);
  detail::Output output{order.mutable_data(), room};
  py::object offsets;
  if (is_ragged()) {
    Array<i64> starts = new_array<i64>(layout.queries + 1);
    output.offsets = starts.mutable_data();
    offsets = std::move(starts);
  }
  size_t count = 0;
  run([&] { count = detail::rank(core_, output); });
  if (!is_matrix && count < room) order.resize({count}, false);
  if (is_ragged()) return py::make_tuple(order, offsets);
  return std::move(order);
}

Array<double> Request::predict(bool refuses_padding) {
  is_predicting_ = true;
  require(core_.curves && !is_ragged() && !ranker_);
  auto probs = new_shaped<double>(values().ndim(), values().shape());
  double* const out = probs.mutable_data();
  run([&] { detail::predict(core_, refuses_padding, out); });
  return probs;
}

namespace {

py::object rank_as_asked(const Arguments& given) { return Request(given).rank(); }

py::object recommend_as_asked(const Arguments& given) {
  return Request(given, Request::Purpose::recommending).rank();
}

// Ranking none refuses whatever is wrong, and says where it is.
py::object read_sample(const Arguments& given) {
  Request request(given, Request::Purpose::sample);
  request.core().options.k = 0;
  request.rank();
  return request.candidates();
}

template <bool refuses_padding>
py::object predict_as_asked(const Arguments& given) {
  return Request(given).predict(refuses_padding);
}

py::object rank_by_headcount(const Arguments& given) {
  Request request(given);
  request.core().steps = detail::StepKind::headcount;
  return request.rank();
}

// Python calls these directly: with so many arguments, pybind11's dispatch takes a tenth of a short
// call. For the same reason they set the floating-point mode, which is else the Python layer's job.
template <py::object (*function)(const Arguments&)>
PyObject* called_directly(PyObject*, PyObject* const* values, Py_ssize_t unnamed, PyObject* names) {
  const detail::StandardFloats standard;
  try {
    return function(Arguments::of_call(values, unnamed, names)).release().ptr();
  } catch (py::error_already_set& error) {
    error.restore();
  } catch (const py::builtin_exception& error) {
    error.set_error();
  } catch (const std::invalid_argument& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
  }
  return nullptr;
}

// Returns the order, and the size of each target's group. A group with no target is a KeyError.
py::tuple rank_to_targets(py::handle probs, py::handle codes, py::handle settings, bool greedy,
                          const Array<i64>& labels, const Array<double>& parts) {
  const size_t count = size_of(labels);
  require(size_of(parts) == count);
  auto sizes = new_array<i64>(count);
  std::fill_n(sizes.mutable_data(), count, 0);
  using detail::Targets;
  const Targets targets{greedy ? Targets::greedy : Targets::constrained_sort,
                        count ? labels.data() : nullptr, parts.data(), sizes.mutable_data(), count};
  Arguments given;
  given.probs = probs;
  given.codes = codes;
  given.take_settings(settings);
  Request request(given);
  request.core().steps = detail::StepKind::headcount;
  request.core().targets = &targets;
  try {
    return py::make_tuple(request.rank(), sizes);
  } catch (const detail::MissingTarget&) {
    throw py::key_error("a group has no target");
  }
}

}  // namespace

void bind_ranking(py::module_& module) {
  intern_argument_names();
  const auto entry = [](const char* name, auto* function) {
    return PyMethodDef{name, reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(function)),
                       METH_FASTCALL | METH_KEYWORDS, nullptr};
  };
  static PyMethodDef direct[] = {
      entry("rank", &called_directly<rank_as_asked>),
      entry("recommend", &called_directly<recommend_as_asked>),
      entry("rank_by_headcount", &called_directly<rank_by_headcount>),
      entry("read_sample", &called_directly<read_sample>),
      entry("predict", &called_directly<predict_as_asked<false>>),
      entry("predict_for_ranking", &called_directly<predict_as_asked<true>>),
      {}};
  if (PyModule_AddFunctions(module.ptr(), direct) < 0) throw py::error_already_set();
  module.def("rank_to_targets", rank_to_targets);
}

}  // namespace eorank::bindings
