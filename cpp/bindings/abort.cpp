// For the command line: a library that runs out of memory aborts, where Python cannot catch it.
#include <csignal>
#include <cstdlib>
#include <string>

#include "bindings/arrays.hpp"

namespace eorank::bindings {

void bind_abort(py::module_& module) {
  // From now on, an abort writes `message` to the descriptor and exits with status 1.
  module.def("exit_on_abort", [](int descriptor, const std::string& message) {
    static int target;
    static std::string last_words;
    target = descriptor;
    last_words = message;
    std::signal(SIGABRT, [](int) {
      detail::write_unbuffered(target, last_words.data(), static_cast<unsigned>(last_words.size()));
      std::_Exit(1);
    });
  });
}

}  // namespace eorank::bindings
