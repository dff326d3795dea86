// Leaving and entering the interpreter, also while it shuts down.
//
// From then on Python ends every other thread that asks for the GIL, by pthread_exit. That aborts
// the process if it unwinds through a destructor, or frees a stack that a team still uses. So such
// a thread is put to sleep for good instead, as Python itself does from 3.14 on.
#pragma once

#include <pybind11/pytypes.h>

#include <functional>

#include "multilattice/team.hpp"

namespace multilattice::bindings {

/// Arranges that the thread which shuts Python down is known. The module calls it once.
void watch_for_shutdown();

/// Releases the GIL for its lifetime.
class WithoutGil {
 public:
  WithoutGil();
  ~WithoutGil();
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;

  /// Ctrl-C stops its work, and `monitor`, unless it is None, is called with the progress.
  [[nodiscard]] Team team(int workers, pybind11::handle monitor) const;

 private:
  bool shutting_down_;
  PyThreadState* state_;
};

/// Runs `action` with the GIL, from any thread. It must run Python code only by the two below.
void with_gil(const std::function<void()>& action);

pybind11::object call_python(pybind11::handle callable, const pybind11::tuple& arguments);

/// Gives up a reference that may be the last.
void drop_reference(pybind11::handle object);

}  // namespace multilattice::bindings
