"""Pickles name the module of each class and function, so the released names stay importable."""

import importlib
import sys

_MOVED = {
    "_approximate": "_fixed.approximate",
    "_approximation": "_results.approximation",
    "_construction": "_designs.construction",
    "_design": "_fixed.design",
    "_errors": "_paper.errors",
    "_errors.measures": "_paper.errors.measures",
    "_errors.spectrum": "_paper.errors.spectrum",
    "_errors.tensor_product": "_paper.errors.tensor_product",
    "_expansions": "_results",
    "_expansions.basis": "_results.released_pickles",
    "_expansions.product_shares": "_results.released_pickles",
    "_expansions.shares": "_results.shares",
    "_expansions.tails": "_results.released_pickles",
    "_fit": "_fixed.fit",
    "_index_set": "_designs.index_set",
    "_lattice": "_designs.lattice",
    "_record": "_results.record",
    "_single_lattice": "_designs.single_lattice",
    "_sobol": "_results.sobol",
    "_transform": "_fixed.transform",
    "_variables": "_axes.variables",
}


def keep_former_names() -> None:
    for former, present in _MOVED.items():
        sys.modules[f"multilattice.{former}"] = importlib.import_module(f"multilattice.{present}")
