// The extension module itself: its errors, its build, and the memory check.
#include "base/simd.hpp"
#include "common.hpp"
#include "multilattice/fft_batch.hpp"

namespace multilattice::bindings {
void bind_index_set(py::module_& module);
void bind_kernels(py::module_& module);
void bind_lattice(py::module_& module);
void bind_learning(py::module_& module);
void bind_evaluation(py::module_& module);
void bind_recovery(py::module_& module);
void bind_results(py::module_& module);
void bind_fft(py::module_& module);
void bind_point(py::module_& module);
void bind_products(py::module_& module);
void bind_single_lattice(py::module_& module);
void bind_sparse_grid(py::module_& module);
void bind_tensor_products(py::module_& module);
void bind_transform(py::module_& module);
}  // namespace multilattice::bindings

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

  // pybind11 looks NumPy up once, behind a lock that a forked child could inherit.
  py::dtype::of<double>();
  bindings::watch_for_shutdown();

  module.attr("version") = MULTILATTICE_VERSION;
  module.def("build_info",
             [] { return py::dict(py::arg("fft") = fft_name(), py::arg("simd") = simd_name()); });
  module.def("available_cores", &available_cores);
  module.def("require_memory", &require_memory);

  bindings::bind_index_set(module);
  bindings::bind_kernels(module);
  bindings::bind_lattice(module);
  bindings::bind_learning(module);
  bindings::bind_evaluation(module);
  bindings::bind_recovery(module);
  bindings::bind_results(module);
  bindings::bind_fft(module);
  bindings::bind_point(module);
  bindings::bind_products(module);
  bindings::bind_single_lattice(module);
  bindings::bind_sparse_grid(module);
  bindings::bind_tensor_products(module);
  bindings::bind_transform(module);
}
