// Translates between a Ranker's ids and its items' positions.
#pragma once

#include "bindings/arrays.hpp"
#include "core/ranker/ids.hpp"

namespace eorank::bindings {

// The id at each position. A position of n gives -1, or None among texts.
py::array ids_at(const detail::Ids& ids, const Array<i64>& positions);

void bind_ids(py::module_& module);

}  // namespace eorank::bindings
