// Signals during a long call, and the floating-point mode for the Python layer.
#include "bindings/interpreter.hpp"

#include <memory>
#include <optional>

#include "core/runtime/float_mode.hpp"

namespace eorank::bindings {
namespace {

// The system's thread on which Python runs signal handlers, or 0 until that is known. The threading
// module cannot say: under gevent it names greenlets.
std::atomic<unsigned long> signal_thread{0};

int claim_signals(void*) {
  signal_thread = PyThread_get_thread_ident();
  return 0;
}

// None if the mode was the standard one, and else what `restore_floats` takes.
PyObject* enter_floats(PyObject*, PyObject*) {
  const detail::FloatMode found = detail::enter_standard_floats();
  if (found == detail::standard_form(found)) Py_RETURN_NONE;
  PyObject* const saved = PyLong_FromUnsignedLongLong(found);
  if (!saved) detail::set_float_mode(found);
  return saved;
}

}  // namespace

void run_interruptibly(const std::function<void()>& work) {
  const unsigned long known = signal_thread;
  const bool handles_signals = known == 0 || known == PyThread_get_thread_ident();
  // A handler that switches greenlets puts another's stack in the place of this one's.
  const bool stack_may_move =
      handles_signals && PyMapping_HasKeyString(PyImport_GetModuleDict(), "greenlet");
  std::optional<py::error_already_set> raised;
  try {
    const WithoutGil released;
    const auto should_stop = [&] {
      if (!handles_signals) return false;
      released.holding([&] {
        if (or_sleep(PyErr_CheckSignals) != 0) raised.emplace();
      });
      return raised.has_value();
    };
    const auto watch = std::make_unique<detail::Watch>(should_stop, stack_may_move);
    work();
  } catch (...) {
    if (!raised) throw;
  }
  if (raised) throw *raised;
}

void bind_interpreter(py::module_& module) {
  // Python makes pending calls on the thread that handles signals. In a child, that is the one
  // that forked.
  Py_AddPendingCall(claim_signals, nullptr);
  const py::object at_fork = py::getattr(py::module_::import("os"), "register_at_fork", py::none());
  if (!at_fork.is_none())
    at_fork(py::arg("after_in_child") = py::cpp_function([] { claim_signals(nullptr); }));

  static PyMethodDef direct[] = {{"enter_floats", enter_floats, METH_NOARGS, nullptr}, {}};
  if (PyModule_AddFunctions(module.ptr(), direct) < 0) throw py::error_already_set();
  module.def("restore_floats", [](detail::FloatMode saved) { detail::set_float_mode(saved); });
}

}  // namespace eorank::bindings
