// Bindings of the readers.
#include "bindings/arguments.hpp"
#include "bindings/input/input.hpp"

namespace eorank::bindings {

void bind_input(py::module_& module) {
  const auto text = [](const char* value) {
    return owned(PyUnicode_InternFromString(value)).release();
  };
  const auto type = [](const char* name) {
    return py::object(py::module_::import("numpy").attr(name)).release();
  };
  interned = {text("probs"),   text("groups"), text("user_factors"), text("__arrow_c_stream__"),
              type("float32"), type("integer")};
  module.def("connect", [](const py::kwargs& given) {
    const auto kept = [&](const char* name) { return py::object(given[name]).release(); };
    helpers.coded = kept("coded");
    learn_settings(given["settings_fields"]);
#define EORANK_KEEP(name) helpers.name = kept(#name);
    EORANK_HELPERS(EORANK_KEEP)
#undef EORANK_KEEP
  });
  module.def("read_numbers", read_numbers, py::arg(), py::arg(), py::arg("exclude") = py::none());
  module.def("read_groups", [](py::handle column, py::handle name, bool named, py::handle exclude) {
    const Groups groups = read_groups(column, name, py::none(), named, exclude);
    return py::make_tuple(groups.codes, groups.labels);
  });
  module.def(
      "read_candidates",
      [](py::handle probs, py::handle groups, bool named, bool rows, py::handle exclude) {
        const Candidates read = read_candidates(probs, groups, {rows, named, exclude});
        return py::make_tuple(read.probs, read.groups.codes, read.groups.labels);
      },
      py::arg(), py::arg(), py::arg(), py::arg("rows") = false, py::arg("exclude") = py::none());
  module.def("number", [](py::handle plain) {
    const Numbered numbered = number(plain);
    return py::make_tuple(numbered.numbers, numbered.first_array(), numbered.values);
  });
  module.def("number_integers", [](const py::array& values) {
    const Numbered numbered = number_integers(values);
    return py::make_tuple(numbered.numbers, numbered.first_array());
  });
  module.def("mask_of_rows", mask_of_rows);
  module.def("rows_by_number", rows_by_number);
  module.def("from_arrow", from_arrow);
  module.def("from_dlpack", from_dlpack);
}

}  // namespace eorank::bindings
