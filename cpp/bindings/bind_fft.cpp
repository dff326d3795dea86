// Lets Python supply the FFT where the core has no FFTW of its own.
#include <memory>

#include "common.hpp"
#include "multilattice/fft_batch.hpp"

namespace multilattice::bindings {
namespace {

std::function<void()> plan_in_python(py::handle planner, const FftLayout& layout) {
  const auto view = [&](Complex* data) {
    // Naming a base keeps NumPy from copying; the FftBatch outlives its plan.
    return py::array_t<Complex>({layout.count, layout.length},
                                {layout.pitch * sizeof(Complex), sizeof(Complex)}, data, planner);
  };
  PyObject* made = nullptr;
  with_gil([&] {
    const py::tuple buffers = py::make_tuple(view(layout.input), view(layout.output));
    made = call_python(planner, buffers).release().ptr();
  });
  const std::shared_ptr<PyObject> plan(
      made, [](PyObject* finished) { with_gil([&] { drop_reference(finished); }); });
  return [plan] { with_gil([&] { call_python(plan.get(), py::tuple()); }); };
}

}  // namespace

void bind_fft(py::module_& module) {
  module.def("set_fft_planner", [](py::object planner, std::string name) {
    // Never released: the core's statics outlive the interpreter.
    const py::handle kept = planner.release();
    set_fft_planner([kept](const FftLayout& layout) { return plan_in_python(kept, layout); },
                    std::move(name));
  });
}

}  // namespace multilattice::bindings
