// Living with the interpreter: letting the GIL go, hearing of signals, and Python's exit.
#pragma once

#include <pybind11/pybind11.h>

#include <functional>

#include "core/runtime/interrupt.hpp"

// Earlier free-threaded builds lack what `items.hpp` needs, and turn the GIL on for this module.
#if defined(Py_GIL_DISABLED) && PY_VERSION_HEX >= 0x030E0000
#define EORANK_FREE_THREADED
#endif

namespace eorank::bindings {

namespace py = pybind11;

// Calls a function of Python's C interface that may take the GIL anew, as any Python code may.
//
// Once Python is exiting, versions before 3.14 end a daemon thread at that point, and glibc does so
// by unwinding its stack. Our destructors would then free Python objects without the GIL, and one
// that is already running would abort the process. So the first destructor puts the thread to sleep
// for good, as Python 3.14 does. It is not inlined, since a noexcept caller may skip destructors.
template <class Function, class... Arguments>
EORANK_NOINLINE auto or_sleep(Function function, Arguments... arguments) {
  struct Sleeper {
    bool returned = false;
    ~Sleeper() {
      while (!returned) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } sleeper;
  const auto result = function(arguments...);
  sleeper.returned = true;
  return result;
}

// Takes over what Python's C interface has returned.
inline py::object owned(PyObject* object) {
  if (!object) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(object);
}

// All calls of Python code go through these two, and not through pybind11's: see `or_sleep`.
template <class... Handles>
py::object call(py::handle function, const Handles&... given) {
  PyObject* const arguments[] = {given.ptr()..., nullptr};
  return owned(or_sleep(PyObject_Vectorcall, function.ptr(), arguments, sizeof...(given), nullptr));
}
template <class... Handles>
py::object call_method(py::handle object, const char* name, const Handles&... given) {
  return call(owned(or_sleep(PyObject_GetAttrString, object.ptr(), name)), given...);
}

// In place of pybind11's gil_scoped_release.
class WithoutGil {
 public:
  WithoutGil() = default;
  WithoutGil(const WithoutGil&) = delete;
  ~WithoutGil() { take(); }

  // Holds the GIL again for a function that does not throw.
  template <class Work>
  void holding(Work work) const {
    take();
    work();
    PyEval_SaveThread();
  }

 private:
  void take() const {
    or_sleep(
        [](PyThreadState* state) {
          PyEval_RestoreThread(state);
          return true;
        },
        state_);
  }

  PyThreadState* const state_ = PyEval_SaveThread();
};

// For long loops that hold the GIL. A handler may run any Python code.
EORANK_INLINE void heed_signals_at(std::size_t step) {
  if (EORANK_UNLIKELY((step + 1) % detail::checkpoint_spacing == 0) &&
      or_sleep(PyErr_CheckSignals) != 0) {
    throw py::error_already_set();
  }
}

// Runs `work` without the GIL, and Python's signal handlers now and then. One that raises stops it.
void run_interruptibly(const std::function<void()>& work);

// Runs `work` on n items without the GIL, unless it is so short that getting the GIL back would
// cost more.
template <class Work>
void run_released(std::size_t n, Work work) {
  if (n < 500) return static_cast<void>(work());
  if (n > 4 * detail::checkpoint_spacing) return run_interruptibly(std::ref(work));
  const WithoutGil released;
  work();
}

void bind_interpreter(py::module_& module);

}  // namespace eorank::bindings
