// Matches the names in a call with the fields of Arguments.
#include "bindings/arguments.hpp"

#include <vector>

namespace eorank::bindings {
namespace {

using Field = py::handle Arguments::*;

struct NamedField {
  const char* text;
  Field field;
  PyObject* name = nullptr;
};

#define EORANK_FIELD(name) {#name, &Arguments::name},
NamedField named_fields[] = {EORANK_ARGUMENTS(EORANK_FIELD, EORANK_FIELD)};
#undef EORANK_FIELD

std::vector<Field> settings_fields;

// Names in Python's source are interned, so they are nearly always found by their address. They
// also tend to come in the table's order, so the search starts at `next`, and moves it on.
Field field_named(PyObject* name, size_t& next) {
  for (size_t tried = 0; tried < std::size(named_fields); ++tried) {
    const NamedField& named = named_fields[next];
    next = next + 1 < std::size(named_fields) ? next + 1 : 0;
    if (named.name == name) return named.field;
  }
  for (const NamedField& named : named_fields) {
    if (PyUnicode_Compare(named.name, name) == 0) return named.field;
  }
  throw py::type_error("a request has no argument " + std::string(py::repr(name)));
}

}  // namespace

Arguments Arguments::of_call(PyObject* const* values, Py_ssize_t unnamed, PyObject* names) {
  require(unnamed == 1);
  Arguments given;
  given.probs = values[0];
  size_t next = 1;
  for (Py_ssize_t i = 0; names && i < PyTuple_GET_SIZE(names); ++i)
    given.*field_named(PyTuple_GET_ITEM(names, i), next) = values[1 + i];
  if (!given.settings.is_none()) given.take_settings(given.settings);
  return given;
}

void Arguments::take_settings(py::handle given) {
  require(PyTuple_Check(given.ptr()) &&
          static_cast<size_t>(PyTuple_GET_SIZE(given.ptr())) == settings_fields.size());
  for (size_t i = 0; i < settings_fields.size(); ++i)
    this->*settings_fields[i] = PyTuple_GET_ITEM(given.ptr(), i);
}

void intern_argument_names() {
  for (NamedField& named : named_fields)
    named.name = owned(PyUnicode_InternFromString(named.text)).release().ptr();
}

void learn_settings(const py::tuple& field_names) {
  settings_fields.clear();
  size_t next = 0;
  for (const py::handle name : field_names)
    settings_fields.push_back(field_named(name.ptr(), next));
}

}  // namespace eorank::bindings
