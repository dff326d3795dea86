#include "common.hpp"
#include "multilattice/single_lattice.hpp"

namespace multilattice::bindings {

void bind_single_lattice(py::module_& module) {
  py::enum_<SingleStrategy>(module, "SingleStrategy")
      .value("smallest", SingleStrategy::smallest)
      .value("stack", SingleStrategy::stack)
      .value("search", SingleStrategy::search)
      .value("random", SingleStrategy::random);

  module.def("single_lattice", [](const IndexSet& set, SingleStrategy strategy, std::uint64_t seed,
                                  int workers, const py::object& monitor) {
    return run_released(workers, monitor, [&](Team& team) {
      return single_lattice(set, {.strategy = strategy, .seed = seed}, team);
    });
  });
}

}  // namespace multilattice::bindings
