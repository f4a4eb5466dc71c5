// The arguments of a ranking, by name, as Python has passed them.
//
// They are only borrowed from the call: threads that count references to one object slow each
// other.
#pragma once

#include "bindings/arrays.hpp"

namespace eorank::bindings {

// _core.pyi says what each is. The first kind is None unless it is given. The second is null, since
// a None there is the user's mistake, to be refused.
// clang-format off
#define EORANK_ARGUMENTS(OPTIONAL, CHECKED) \
  CHECKED(probs) CHECKED(groups) OPTIONAL(k) CHECKED(method) OPTIONAL(seed) OPTIONAL(threads) \
  CHECKED(strength) OPTIONAL(totals) OPTIONAL(exclude) OPTIONAL(shown) OPTIONAL(curves) \
  OPTIONAL(offsets) OPTIONAL(ranker) OPTIONAL(items) OPTIONAL(retrieved) \
  OPTIONAL(sample_scores) OPTIONAL(details) \
  OPTIONAL(settings) OPTIONAL(codes) OPTIONAL(total_table) OPTIONAL(name) OPTIONAL(first_query)
// clang-format on

struct Arguments {
#define EORANK_NONE(name) py::handle name = Py_None;
#define EORANK_NULL(name) py::handle name;
  EORANK_ARGUMENTS(EORANK_NONE, EORANK_NULL)
#undef EORANK_NONE
#undef EORANK_NULL

  // From a vector call, in which only the probabilities come without a name.
  static Arguments of_call(PyObject* const* values, Py_ssize_t unnamed, PyObject* names);

  // Takes each field of an eorank._input.settings.Settings as the argument of that name.
  void take_settings(py::handle given);
};

// Called once each: with the module, and when eorank._input is imported.
void intern_argument_names();
void learn_settings(const py::tuple& field_names);

}  // namespace eorank::bindings
