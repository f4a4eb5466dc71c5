// Reads the arguments of a request that are one value each.
#include "bindings/request.hpp"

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
  for (int number = 0;; ++number) {
    const detail::Rule rule = detail::rule_of(static_cast<Method>(number));
    if (rule == detail::Rule::count) return false;
    if (PyUnicode_CompareWithASCIIString(name.ptr(), detail::traits_of(rule).name) == 0) {
      method = static_cast<Method>(number);
      return true;
    }
  }
}

// Boosts that have been matched with labels, and so have been checked.
bool is_matched(py::handle method) {
  return PyTuple_Check(method.ptr()) && PyTuple_GET_SIZE(method.ptr()) > 0 &&
         is_bound<detail::GroupBoosts>(PyTuple_GET_ITEM(method.ptr(), 0));
}

bool read_numbers_of(const Arguments& given, Options& options) {
  return read_whole<size_t>(given.k, 0, all, options.k) &&
         read_whole<u64>(given.seed, 0, ~u64{0}, options.seed) &&
         read_whole<unsigned>(given.threads, 1, max_candidates, options.threads) &&
         (!given.strength || (read_real(given.strength.ptr(), options.strength) &&
                              options.strength >= 0 && options.strength <= 1));
}

}  // namespace

Settings::Settings(const Arguments& given, Options& options) {
  if (given.method && !PyUnicode_Check(given.method.ptr())) boosts = given.method;
  if ((!given.method || read_method(given.method, options.method) || is_matched(given.method)) &&
      read_numbers_of(given, options))
    return;

  // The helper refuses what is wrong, and makes the rest plain.
  const py::object checked =
      helpers.settings(given.k, given.method ? given.method : py::str("greedy"), given.seed,
                       given.threads, given.strength ? given.strength : py::int_(1));
  Arguments plain;
  plain.take_settings(checked);
  if (is_array(plain.seed)) seeds = as_array(std::exchange(plain.seed, Py_None));
  if (!given.strength) plain.strength = {};
  if (given.method && boosts.is_none()) require(read_method(plain.method, options.method));
  require(read_numbers_of(plain, options));
}

}  // namespace eorank::bindings
