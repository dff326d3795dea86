// The extension module itself: its errors, its build, and the memory check.
#include "common.hpp"
#include "multilattice/fft_batch.hpp"
#include "multilattice/simd.hpp"

PYBIND11_MODULE(_core, module) {
  namespace py = pybind11;
  using namespace multilattice;

  // NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature.
  py::register_local_exception_translator([](std::exception_ptr error) {
    try {
      if (error) std::rethrow_exception(error);
    } catch (const OutOfMemory& refusal) {
      py::set_error(PyExc_MemoryError, refusal.what());
    }
  });

  module.attr("version") = MULTILATTICE_VERSION;
  module.def("build_info",
             [] { return py::dict(py::arg("fft") = fft_name(), py::arg("simd") = simd_name()); });
  module.def("available_cores", &available_cores);
  module.def("available_memory", &available_memory);
  module.def("require_memory", &require_memory);
  bindings::Binding::define_all(module);
}
