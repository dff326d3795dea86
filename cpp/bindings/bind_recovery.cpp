#include <array>
#include <optional>

#include "multilattice/recovery.hpp"
#include "views.hpp"

namespace multilattice::bindings {

void bind_recovery(py::module_& module) {
  using PlanNumbers = std::array<std::uint64_t, 3>;
  py::class_<ShiftedLattices>(module, "ShiftedLattices")
      .def(py::init([](std::vector<std::int64_t> reach, PlanNumbers plan, std::uint64_t seed) {
        return ShiftedLattices(std::move(reach), {plan[0], plan[1], plan[2]}, seed);
      }))
      .def("nodes", [](const ShiftedLattices& lattices, std::uint64_t begin, std::uint64_t end) {
        auto nodes = new_array<double>({end - begin, lattices.dim()}, "the nodes");
        double* out = nodes.mutable_data();
        run_released(1, py::none(), [&](Team& team) { lattices.nodes(begin, end, out, team); });
        return nodes;
      });

  py::class_<RecoveryState>(module, "RecoveryState")
      .def_readonly("errors", &RecoveryState::errors)
      .def_readonly("deviations", &RecoveryState::deviations)
      .def_readonly("roundings", &RecoveryState::roundings)
      .def_readonly("terms", &RecoveryState::terms)
      .def_readonly("is_flat", &RecoveryState::is_flat);

  py::class_<Recovery>(module, "Recovery")
      .def(py::init<std::vector<std::int64_t>, double>())
      .def("plan",
           [](const Recovery& recovery, std::uint64_t room) -> std::optional<PlanNumbers> {
             const auto plan = recovery.plan(room);
             if (!plan) return std::nullopt;
             return PlanNumbers{plan->size, plan->base, plan->digits};
           })
      .def("take",
           [](Recovery& recovery, const ShiftedLattices& lattices, const py::array& array,
              int workers) {
             const Samples values = view_samples(array);
             run_released(workers, py::none(),
                          [&](Team& team) { recovery.take(lattices, values, team); });
             return RecoveryState(recovery.state());
           })
      .def("terms", [](const Recovery& recovery, int workers) {
        RecoveredTerms terms =
            run_released(workers, py::none(), [&](Team& team) { return recovery.terms(team); });
        return py::make_tuple(std::move(terms.frequencies), adopt(std::move(terms.coefficients)));
      });
}

}  // namespace multilattice::bindings
