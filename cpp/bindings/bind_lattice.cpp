#include "common.hpp"
#include "multilattice/collisions.hpp"
#include "multilattice/construction.hpp"
#include "multilattice/lattice.hpp"

namespace multilattice::bindings {
namespace {

Lattice make_lattice(const Array<std::int64_t>& generators, const std::vector<std::uint64_t>& sizes,
                     std::vector<double> shift) {
  if (extent(generators, 0) != sizes.size()) throw std::invalid_argument("one size per generator");
  const std::size_t dim = extent(generators, 1);
  std::vector<Rank1Lattice> parts;
  for (const std::uint64_t size : sizes) {
    const std::int64_t* generator = generators.data() + parts.size() * dim;
    parts.push_back({.generator = {generator, generator + dim}, .size = size});
  }
  return Lattice(std::move(parts), std::move(shift));
}

}  // namespace

void bind_lattice(py::module_& module) {
  py::class_<Rank1Lattice>(module, "Rank1Lattice")
      .def_readonly("generator", &Rank1Lattice::generator)
      .def_readonly("size", &Rank1Lattice::size);

  py::class_<Lattice>(module, "Lattice")
      .def(py::init(&make_lattice))
      .def_property_readonly("parts", [](const Lattice& lattice) { return lattice.parts(); })
      .def_property_readonly("shift", &Lattice::shift)
      .def_property_readonly("num_nodes", &Lattice::num_nodes)
      .def("nodes", [](const Lattice& lattice, std::uint64_t begin, std::uint64_t end) {
        auto nodes =
            new_array<double>({end - begin, lattice.dim()}, std::to_string(end - begin) + " nodes");
        double* out = nodes.mutable_data();
        run_released(0, py::none(), [&](Team& team) { lattice.nodes(begin, end, out, team); });
        return nodes;
      });

  module.def("multiple_lattice", [](const IndexSet& set, double size_factor,
                                    double failure_probability, bool fast_sizes, std::uint64_t seed,
                                    int workers, const py::object& monitor) {
    return run_released(workers, monitor, [&](Team& team) {
      return multiple_lattice(set, {size_factor, failure_probability, fast_sizes}, seed, team);
    });
  });
  module.def("compact_lattice", [](const IndexSet& set, double oversampling, std::uint64_t seed,
                                   int workers, const py::object& monitor) {
    return run_released(workers, monitor,
                        [&](Team& team) { return compact_lattice(set, oversampling, seed, team); });
  });
  module.def("isolation_counts", [](const IndexSet& set, const Lattice& lattice, int workers) {
    auto counts = new_array<std::int64_t>({set.size()}, "the isolation counts");
    std::int64_t* out = counts.mutable_data();
    run_released(workers, py::none(),
                 [&](Team& team) { isolation_counts(set, lattice, out, team); });
    return counts;
  });
}

}  // namespace multilattice::bindings
