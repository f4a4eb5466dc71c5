// Reads the options of a ranking.
#include "bindings/input/input.hpp"

namespace eorank::bindings {
namespace {

// Reads None, which leaves `value` alone, or an int from `least` to `most`.
template <class Int, class Into>
bool read_whole(py::handle object, Int least, Int most, Into& value) {
  if (object.is_none()) return true;
  if (!PyLong_CheckExact(object.ptr())) return false;
  const unsigned long long number = PyLong_AsUnsignedLongLong(object.ptr());
  if (number == ~0ull && PyErr_Occurred()) return PyErr_Clear(), false;
  value = static_cast<Int>(number);
  return least <= number && number <= most;
}

bool read_method(py::handle name, Method& method) {
  if (!PyUnicode_CheckExact(name.ptr())) return false;
  for (const auto& [text, value] :
       {std::pair("greedy", Method::greedy), std::pair("pairwise", Method::pairwise)}) {
    method = value;
    if (PyUnicode_CompareWithASCIIString(name.ptr(), text) == 0) return true;
  }
  return false;
}

bool read_plain(py::handle k, py::handle method, py::handle seed, py::handle threads,
                Options& options) {
  return read_whole<size_t>(k, 0, all, options.k) && read_method(method, options.method) &&
         read_whole<u64>(seed, 0, ~u64{0}, options.seed) &&
         read_whole<unsigned>(threads, 1, max_candidates, options.threads);
}

}  // namespace

Options read_options(py::handle k, py::handle method, py::handle seed, py::handle threads) {
  Options options;
  if (!read_plain(k, method, seed, threads, options)) {
    const py::tuple plain = helpers.settings(k, method, seed, threads);
    require(read_plain(plain[0], plain[1], plain[2], plain[3], options));
  }
  return options;
}

}  // namespace eorank::bindings
