#include "gil.hpp"

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>

namespace multilattice::bindings {
namespace {

namespace py = pybind11;

/// Set on the one thread that may still run Python code during the shutdown.
thread_local bool shuts_python_down = false;

bool python_is_shutting_down() {
#if PY_VERSION_HEX >= 0x030D0000
  return Py_IsFinalizing() != 0;
#else
  return _Py_IsFinalizing() != 0;
#endif
}

[[noreturn]] void sleep_for_good() {
  while (true) std::this_thread::sleep_for(std::chrono::hours(1));
}

/// Runs calls of Python's C interface, which throw nothing, unless they would end this thread.
template <class Calls>
void unless_ended(const Calls& calls) {
  if (python_is_shutting_down() && !shuts_python_down) sleep_for_good();
  // The shutdown may also begin while we wait for the GIL.
  struct Guard {
    bool returned = false;
    ~Guard() {
      if (!returned) sleep_for_good();
    }
  } guard;
  calls();
  guard.returned = true;
}

}  // namespace

void watch_for_shutdown() {
  py::module_::import("atexit").attr("register")(
      py::cpp_function([] { shuts_python_down = true; }));
}

WithoutGil::WithoutGil() : shutting_down_(python_is_shutting_down()), state_(PyEval_SaveThread()) {
  if (shutting_down_) shuts_python_down = true;
}

WithoutGil::~WithoutGil() {
  unless_ended([this] { PyEval_RestoreThread(state_); });
}

Team WithoutGil::team(int workers, py::handle monitor) const {
  const auto check = [monitor](double fraction) {
    with_gil([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!monitor.is_none()) call_python(monitor, py::make_tuple(fraction));
    });
  };
  // During the shutdown a helper could not call pyFFTW.
  return Team(shutting_down_ ? 1 : workers, check);
}

void with_gil(const std::function<void()>& action) {
  struct Held {
    PyGILState_STATE state{};
    Held() {
      unless_ended([this] { state = PyGILState_Ensure(); });
    }
    ~Held() { PyGILState_Release(state); }
  };
  const Held held;
  action();
}

py::object call_python(py::handle callable, const py::tuple& arguments) {
  PyObject* result = nullptr;
  unless_ended([&] { result = PyObject_CallObject(callable.ptr(), arguments.ptr()); });
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

void drop_reference(py::handle object) {
  unless_ended([&] { object.dec_ref(); });
}

}  // namespace multilattice::bindings
